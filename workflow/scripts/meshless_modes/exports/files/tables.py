"""A result's numbers as tables, with units in the headers."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.dmd.decomposition import DynamicModes
from meshless_modes.decompositions.timing.peaks import temporal_peaks
from meshless_modes.decompositions.towne.decomposition import SpectralModes
from meshless_modes.decompositions.towne.peaks import spectral_peaks
from meshless_modes.exports.text.highlights import Result
from meshless_modes.exports.text.names import density_unit, header, rate_unit
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.quantities import frequency_unit
from meshless_modes.model.runs import own_clock, run_numbers


def amplitude_table(result: Result) -> pd.DataFrame:
    """One row for each mode, numbered from 1."""
    if isinstance(result, SpectralModes):
        return _spectrum_table(result)
    metadata, hertz = result.metadata, frequency_unit(result.metadata)
    columns: dict[str, ArrayLike | None] = {
        "mode": np.arange(1, len(result) + 1),
        header("amplitude", metadata.value_unit): result.amplitudes,
        "energy_share": result.energy_shares,
    }
    if isinstance(result, DynamicModes):
        columns |= {
            header("frequency", hertz): result.frequencies,
            "strouhal": _strouhal(result.frequencies, metadata),
            header("growth_rate", rate_unit(metadata)): result.growth_rates,
            "eigenvalue_real": result.eigenvalues.real,
            "eigenvalue_imag": result.eigenvalues.imag,
            "residual": result.residuals,
            "periods": result.periods,
            "doubt": result.mode_doubts,
        }
    else:
        columns |= _columns_of_modes(result)
    return _known_columns(columns)


def _columns_of_modes(modes: Modes) -> dict[str, ArrayLike | None]:
    hertz, places = frequency_unit(modes.metadata), np.arange(len(modes))
    peaks = temporal_peaks(modes, places)
    frequencies = np.array([peak.rounded if peak else np.nan for peak in peaks])
    columns: dict[str, ArrayLike | None] = {
        "cumulative_share": np.cumsum(modes.energy_shares),
        header("peak_frequency", hertz): frequencies,
        "peak_strouhal": _strouhal(frequencies, modes.metadata),
    }
    if modes.bands is not None:
        columns[header("band_low", hertz)] = modes.bands[:, 0]
        columns[header("band_high", hertz)] = modes.bands[:, 1]
    columns["shape_error [deg]"] = modes.shape_errors
    columns["amplitude_error"] = modes.amplitude_errors
    if modes.n_resolved is not None:
        columns["resolved"] = places < modes.n_resolved
    if modes.sampling is not None:
        columns["sampling_shape_error [deg]"] = modes.sampling.shape_errors
        columns["sampling_amplitude_error"] = modes.sampling.amplitude_errors
        columns["converged"] = places < modes.sampling.n_converged
    return columns | {
        header("peak_frequency_error", hertz): [peak.error if peak else np.nan for peak in peaks],
        "doubt": [peak.doubt if peak else "" for peak in peaks],
    }


def temporal_table(modes: Modes) -> pd.DataFrame:
    """One row for each snapshot, and one column for each temporal structure."""
    table = pd.DataFrame(modes.temporal, columns=[f"mode_{at + 1}" for at in range(len(modes))])
    return pd.concat([pd.DataFrame(time_columns(modes.times, modes.metadata)), table], axis=1)


def time_columns(times: np.ndarray, metadata: Metadata) -> dict[str, np.ndarray]:
    """The time; of several runs, on each one's own clock and with its number, from 1."""
    name, runs = header("time", metadata.time_unit), metadata.runs
    if not runs:
        return {name: times}
    # Taking off the shift leaves round-off in the last digits.
    digits = 13 - int(np.log10(max(np.abs(times).max(), 1e-100)))
    return {name: own_clock(times, runs).round(digits), "run": run_numbers(times, runs)}


def _spectrum_table(result: SpectralModes) -> pd.DataFrame:
    bins, modes = np.indices(result.amplitudes.shape).reshape(2, -1)
    lower, upper = result.confidence_bounds(0.95)
    unit = density_unit(result.metadata)
    hertz, peaks = frequency_unit(result.metadata), np.full((6, *result.amplitudes.shape), np.nan)
    doubts = np.full(result.amplitudes.shape, "", object)
    for number, (at, peak) in enumerate(spectral_peaks(result).items(), 1):
        peaks[:, at, 0] = number, peak.rounded, peak.error, peak.energy_share, *peak.band
        doubts[at, 0] = peak.doubt
    return _known_columns(
        {
            header("frequency", hertz): result.frequencies[bins],
            "strouhal": _strouhal(result.frequencies[bins], result.metadata),
            "mode": modes + 1,
            header("density", unit): result.amplitudes.ravel() ** 2,
            header("lower_95", unit): lower.ravel() ** 2,
            header("upper_95", unit): upper.ravel() ** 2,
            "energy_share": result.energy_shares.ravel(),
            "peak": pd.array(peaks[0].ravel(), "Int64"),
            header("peak_frequency", hertz): peaks[1].ravel(),
            header("peak_frequency_error", hertz): peaks[2].ravel(),
            "peak_energy_share": peaks[3].ravel(),
            header("peak_band_low", hertz): peaks[4].ravel(),
            header("peak_band_high", hertz): peaks[5].ravel(),
            "doubt": doubts.ravel(),
        }
    )


def _strouhal(frequencies: np.ndarray, metadata: Metadata) -> np.ndarray | None:
    return None if metadata.reference_time is None else frequencies * metadata.reference_time


def _known_columns(columns: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame({name: values for name, values in columns.items() if values is not None})
