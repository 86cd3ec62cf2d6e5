"""A result's numbers as tables, with units in the headers."""

import numpy as np
import pandas as pd

from meshless_modes.decompositions.dmd import DynamicModes
from meshless_modes.decompositions.modes import Modes
from meshless_modes.decompositions.towne import SpectralModes
from meshless_modes.exports.highlights import Result, peak_frequencies, spectral_peaks
from meshless_modes.exports.names import density_unit, frequency_unit


def amplitude_table(result: Result) -> pd.DataFrame:
    """One row for each mode, numbered from 1."""
    if isinstance(result, SpectralModes):
        return _spectrum_table(result)
    metadata, hertz = result.metadata, frequency_unit(result.metadata)
    columns: dict[str, np.ndarray] = {
        "mode": np.arange(1, len(result) + 1),
        _header("amplitude", metadata.value_unit): result.amplitudes,
        "energy_share": result.energy_shares,
    }
    if isinstance(result, DynamicModes):
        columns |= {
            _header("frequency", hertz): result.frequencies,
            _header("growth_rate", f"1/{metadata.time_unit or 'time unit'}"): result.growth_rates,
            "eigenvalue_real": result.eigenvalues.real,
            "eigenvalue_imag": result.eigenvalues.imag,
        }
    else:
        columns["cumulative_share"] = np.cumsum(result.energy_shares)
        columns[_header("peak_frequency", hertz)] = peak_frequencies(result)
        if result.bands is not None:
            columns[_header("band_low", hertz)] = result.bands[:, 0]
            columns[_header("band_high", hertz)] = result.bands[:, 1]
    return pd.DataFrame(columns)


def temporal_table(modes: Modes) -> pd.DataFrame:
    """One row for each snapshot, and one column for each temporal structure."""
    table = pd.DataFrame(modes.temporal, columns=[f"mode_{at + 1}" for at in range(len(modes))])
    table.insert(0, _header("time", modes.metadata.time_unit), modes.times)
    return table


def _spectrum_table(result: SpectralModes) -> pd.DataFrame:
    bins, modes = np.indices(result.amplitudes.shape).reshape(2, -1)
    lower, upper = result.confidence_bounds(0.95)
    unit = density_unit(result.metadata)
    numbers = {(at, 0): number for number, at in enumerate(spectral_peaks(result), 1)}
    return pd.DataFrame(
        {
            _header("frequency", frequency_unit(result.metadata)): result.frequencies[bins],
            "mode": modes + 1,
            _header("density", unit): result.amplitudes.ravel() ** 2,
            _header("lower_95", unit): lower.ravel() ** 2,
            _header("upper_95", unit): upper.ravel() ** 2,
            "energy_share": result.energy_shares.ravel(),
            "peak": pd.array([numbers.get(row) for row in zip(bins, modes, strict=True)], "Int64"),
        }
    )


def _header(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name
