"""The peaks of Towne's spectrum."""

import numpy as np
from scipy.special import chdtri

from meshless_modes.decompositions.timing.peaks import FALSE_ALARM, FINEST, Peak
from meshless_modes.decompositions.towne.spectral_modes import SpectralModes

# A wave under a Hann window bends the logarithm of three bins by more. A hump's bins scatter.
WAVE_BEND = 2.4
NEARBY = 12  # bins


def spectral_peaks(result: SpectralModes) -> dict[int, Peak]:
    """The peaks of the leading mode's density, by their bins, the highest first.

    A peak stands above the lower quartile of the spectrum on each side, by more than the density's
    chi-squared law allows. A side ends at the next higher bin or, to pass another peak, NEARBY.
    """
    freedom = result.degrees_of_freedom
    # The two ends of a one-sided density hold only half.
    density = result.amplitudes[:, 0] ** 2 * freedom.max() / freedom
    density = np.maximum(density, np.finfo(float).eps * density.max())
    ratio = chdtri(freedom.max(), FALSE_ALARM / len(density)) / chdtri(freedom.max(), 0.75)
    tops = 1 + np.flatnonzero((density[1:-1] > density[:-2]) & (density[1:-1] >= density[2:]))
    peaks = {}
    for at in tops[np.argsort(-density[tops], kind="stable")]:
        top, sides = density[at], (density[:at][::-1], density[at + 1 :])
        slopes = [side[: _leading(side <= top)] for side in sides]
        views = slopes, [side[:NEARBY] for side in sides]
        if top <= ratio * min(max(np.quantile(side, 0.25) for side in view) for view in views):
            continue
        # A windowed wave is nearly a Gaussian, whose logarithm three bins give.
        before, _, after = logs = np.log(density[at - 1 : at + 2])
        bend = logs @ [-1, 2, -1]
        shift = (after - before) / (2 * bend)
        # Any bin within two standard deviations of the top might be the true one.
        spread = np.sqrt(2 / max(freedom.max(), 16))
        rivals = sum(_leading(slope >= top * np.exp(-2 * spread)) for slope in slopes)
        error = max(FINEST, (rivals - 1) / 2)
        if bend < WAVE_BEND:
            error = max(error, min(spread / bend, 0.5))
        peaks[int(at)] = Peak(float(at + shift) * result.resolution, error * result.resolution)
    return peaks


def _leading(mask: np.ndarray) -> int:
    """How many are true before the first that is not."""
    return int(np.append(mask, False).argmin())
