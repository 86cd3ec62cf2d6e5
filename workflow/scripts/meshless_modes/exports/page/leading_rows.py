"""The table that the page shows of a result: its leading peaks, waves or modes, as text."""

import numpy as np

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.dmd.decomposition import DynamicModes
from meshless_modes.decompositions.timing.peaks import temporal_peaks
from meshless_modes.decompositions.towne.decomposition import SpectralModes
from meshless_modes.decompositions.towne.peaks import spectral_peaks
from meshless_modes.exports.page.sections import Table
from meshless_modes.exports.text.digits import percent, two_digits
from meshless_modes.exports.text.highlights import Result, errors_text, rates_text, strouhal_text
from meshless_modes.exports.text.names import density_unit, header, rate_unit
from meshless_modes.model.quantities import frequency_unit

MOST_ROWS = 12
PRECISE = 0.03
Row = dict[str, str]


def leading_rows(result: Result) -> list[Table]:
    """One table without its empty columns, or none if it has no rows."""
    if isinstance(result, SpectralModes):
        rows = _of_peaks(result)
        count, rows = len(rows), rows[:MOST_ROWS]
    elif isinstance(result, DynamicModes):
        waves = np.flatnonzero(result.frequencies >= 0).tolist()
        count, rows = len(waves), [_of_wave(result, at) for at in waves[:MOST_ROWS]]
    else:
        count, rows = len(result), _of_modes(result)
    if not rows:
        return []
    names = [name for name in rows[0] if any(row[name] for row in rows)]
    more = f"The table to download has {count - len(rows)} more." if count > len(rows) else ""
    return [Table(names, [[row[name] for name in names] for row in rows], more)]


def _of_modes(modes: Modes) -> list[Row]:
    hertz, rows = frequency_unit(modes.metadata), []
    for at, peak in enumerate(temporal_peaks(modes, np.arange(len(modes))[:MOST_ROWS])):
        row = {
            "mode": str(at + 1),
            header("amplitude", modes.metadata.value_unit): _amplitude(modes, at),
            "energy": percent(modes.energy_shares[at]),
            "cumulative": percent(modes.energy_shares[: at + 1].sum()),
            header("peak", hertz): peak.with_error if peak else "",
            "St": strouhal_text(peak.with_error if peak else "", modes.metadata),
        }
        if modes.bands is not None:
            row[header("band", hertz)] = "{:.3g} to {:.3g}".format(*modes.bands[at])
        if modes.n_resolved is not None:
            row["fit's error: shape, amplitude"] = errors_text(modes, at)
            row["resolved"] = "yes" if at < modes.n_resolved else "no"
        if modes.sampling is not None:
            row["sampling error: shape, amplitude"] = errors_text(modes.sampling, at)
            row["converged"] = "yes" if at < modes.sampling.n_converged else "no"
        rows.append(row | {"doubt": peak.doubt if peak else ""})
    return rows


def _amplitude(modes: Modes, at: int) -> str:
    """A third digit only where the fit's error leaves it a meaning."""
    errors, amplitude = modes.amplitude_errors, modes.amplitudes[at]
    is_precise = errors is None or abs(errors[at]) < PRECISE
    return (
        f"{amplitude:#.3g}".rstrip(".") if is_precise and amplitude < 999 else two_digits(amplitude)
    )


def _of_wave(modes: DynamicModes, at: int) -> Row:
    metadata, (frequency, growth_rate) = modes.metadata, rates_text(modes, at)
    return {
        "mode": str(at + 1),
        header("amplitude", metadata.value_unit): f"{modes.amplitudes[at]:.3g}",
        "energy of the whole wave": percent(modes.wave_shares[at]),
        header("frequency", frequency_unit(metadata)): frequency,
        "St": strouhal_text(frequency, metadata),
        header("growth rate", rate_unit(metadata)): growth_rate,
        "residual": "" if modes.residuals is None else two_digits(modes.residuals[at]),
        "doubt": modes.mode_doubts[at],
    }


def _of_peaks(modes: SpectralModes) -> list[Row]:
    hertz, rows = frequency_unit(modes.metadata), []
    lower, upper = (bound[:, 0] ** 2 for bound in modes.confidence_bounds(0.95))
    for number, (at, peak) in enumerate(spectral_peaks(modes).items(), 1):
        density = modes.amplitudes[at, 0] ** 2
        rows.append(
            {
                "peak": str(number),
                header("frequency", hertz): peak.with_error,
                "St": strouhal_text(peak.with_error, modes.metadata),
                header("band", hertz): "{:.3g} to {:.3g}".format(*peak.band),
                "energy in the band": percent(peak.energy_share),
                header("density", density_unit(modes.metadata)): two_digits(density),
                "its 95% bounds": f"{two_digits(lower[at])} to {two_digits(upper[at])}",
                "doubt": peak.doubt,
            }
        )
    return rows
