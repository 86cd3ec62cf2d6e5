"""The peaks of Towne's spectrum: their frequencies, their bands and their energies."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import chdtri, stdtrit

from meshless_modes.decompositions.timing.peaks import FALSE_ALARM, FINEST, MAY_ALIAS, Peak
from meshless_modes.decompositions.towne.spectral_modes import SpectralModes
from meshless_modes.decompositions.towne.tapers import taper_weights
from meshless_modes.decompositions.towne.welch import sides

NEARBY = 6  # half-widths of a tone
# Nearer to zero than this, a peak's band is nearly as wide as its frequency.
FEWEST_BINS = 6
# Between two peaks the density falls to this share of the lower one.
VALLEY = 0.5
# As shares of a peak's height: the bins that place it, and where its band ends at the latest.
CORE, FOOT = 1 / 3, 1 / 300


@dataclass(kw_only=True)
class SpectralPeak(Peak):
    """A peak of the leading mode's density.

    band: (low, high), the frequencies that belong to it.
    energy_share: the leading mode's mean square in that band, over the whole field's.
    isolated: whether the band ends before it meets another peak's, and well above zero frequency.
    """

    band: tuple[float, float]
    energy_share: float
    isolated: bool


def spectral_peaks(result: SpectralModes) -> dict[int, SpectralPeak]:
    """The peaks of the leading mode's density, by their highest bins, the most energetic first."""
    # The two ends of a one-sided density hold only half.
    density = result.amplitudes[:, 0] ** 2 * 2 / sides(result.block_size)
    density = np.maximum(density, np.finfo(float).eps * density.max())
    counts = np.ones(len(density), int) if result.taper_counts is None else result.taper_counts
    # The half-width, in bins, over which the tapers spread a tone.
    lobes = (counts + 3) // 2
    bases = _significant(density, result.degrees_of_freedom, lobes)
    # A window that does not fade at its ends leaks, and moves a tone by up to a fifth of a bin.
    ends = 0 if result.window is None else abs(result.window[0]) / np.abs(result.window).max()
    finest = max(FINEST, float(ends) / 5)
    tops, peaks = sorted(bases), {}
    for at, room in zip(tops, _between_valleys(density, tops), strict=True):
        level = max(bases[at], FOOT * density[at])
        below, above = (
            min(max(_leading(side > level), int(lobes[at])), len(side))
            for side in (density[room.start : at][::-1], density[at + 1 : room.stop])
        )
        band = slice(at - below, at + above + 1)
        powers = _powers(result, band, counts)
        centre, error = _centroid(powers, counts[band].min(), len(result.times) / result.block_size)
        edges = (band.start, room.start), (band.stop, room.stop)
        step = result.resolution
        peaks[at] = SpectralPeak(
            (band.start + centre) * step,
            max(error, finest) * step,
            MAY_ALIAS if result.doubt else "",
            band=(max(band.start - 0.5, 0) * step, min(band.stop - 0.5, len(density) - 1) * step),
            energy_share=float(powers.sum()) * step / result.total_energy,
            isolated=at >= FEWEST_BINS and all(own != limit for own, limit in edges),
        )
    return dict(sorted(peaks.items(), key=lambda item: -item[1].energy_share))


def _significant(density: np.ndarray, freedom: np.ndarray, lobes: np.ndarray) -> dict[int, float]:
    """The maxima that chance does not explain, each with the density that it rises from.

    A peak stands above the lower quartile of the spectrum on each side, by more than the density's
    chi-squared law allows. A side ends at the next higher bin or, to pass another peak, NEARBY.
    """
    ratios = chdtri(freedom, FALSE_ALARM / len(density)) / chdtri(freedom, 0.75)
    maxima = 1 + np.flatnonzero((density[1:-1] > density[:-2]) & (density[1:-1] >= density[2:]))
    bases = {}
    for at in maxima:
        top, both = density[at], (density[:at][::-1], density[at + 1 :])
        slopes = [side[: _leading(side <= top)] for side in both]
        to_higher = [slope for slope, side in zip(slopes, both, strict=True) if side.max() > top]
        # A ripple on a higher peak has no valley between them, or lies within its width.
        if any(len(slope) < lobes[at] - 1 or slope.min() > VALLEY * top for slope in to_higher):
            continue
        views = slopes, [side[: NEARBY * lobes[at]] for side in both]
        base = min(max(np.quantile(side, 0.25) for side in view) for view in views)
        if top > ratios[at] * base:
            bases[int(at)] = float(base)
    return bases


def _between_valleys(density: np.ndarray, tops: list[int]) -> list[slice]:
    """The bins on each peak's side of the valleys.

    A valley's own bin goes to the nearer peak, or from midway to the higher.
    """
    edges = [0]
    for left, right in pairwise(tops):
        valley = left + int(density[left:right].argmin())
        goes_left = (valley - left, density[right]) < (right - valley, density[left])
        edges.append(valley + 1 if goes_left else valley)
    return [slice(*pair) for pair in pairwise([*edges, len(density)])] if tops else []


def _powers(result: SpectralModes, band: slice, counts: np.ndarray) -> np.ndarray:
    """Each transform's part in the leading mode's density: (n_bins, n_transforms).

    The adaptive estimate is put on the tapers that all these bins use. Otherwise it would spread
    a tone unevenly, and not keep its energy.
    """
    values, vectors = np.linalg.eigh(result.cross_spectra[band])
    # At zero and the Nyquist frequency the transforms are real, so a wave takes two modes.
    values[sides(result.block_size)[band] == 2, :-1] = 0
    powers = np.vecdot(np.abs(vectors[..., -2:]) ** 2, values[:, None, -2:].clip(0))
    if (fewest := counts[band].min()) == result.n_tapers:
        return powers
    used = taper_weights(counts[band], result.n_tapers, sine=True)[:, :fewest]
    factors = taper_weights(np.array([fewest]), fewest, sine=True) / used
    return powers[:, : fewest * result.n_blocks] * np.repeat(factors, result.n_blocks, axis=1)


def _centroid(powers: np.ndarray, n_tapers: int, lengths: float) -> tuple[float, float]:
    """The centre of a peak's core and the half-width of its 95% interval, in bins.

    powers: (n_bins, n_transforms), over its band. lengths: the record's length, in blocks.
    """
    density, count = powers.sum(axis=1), powers.shape[1]
    # The highest bin of a random process lies above its true density.
    height = density.max() * 2 * count / chdtri(2 * count, 0.01)
    high = np.flatnonzero(density >= CORE * height)
    core = np.arange(max(high[0] - 2, 0), min(high[-1] + 3, len(density)))
    lower_end, higher_end = np.sort(density[core[[0, -1]]])
    weights = (density[core] - lower_end).clip(np.finfo(float).tiny)
    total, centre = weights.sum(), float(np.average(core, weights=weights))
    if count == 1:
        return centre, len(core) / 4
    offsets, weights = core - centre, weights / total
    # The scatter between the transforms, as the jackknife has it, to first order.
    pulls = offsets @ powers[core] / total
    scatter = stdtrit(count - 1, 0.975) * np.sqrt(count) * pulls.std(ddof=1)
    # Tapers share their data, and so miss the sampling error of a peak that is wider than a tone.
    variance = weights @ offsets**2
    of_a_tone = max((n_tapers + 1) * (2 * n_tapers + 1) / 24, 1 / 3)
    sampling = 2 * np.sqrt(max(variance - of_a_tone, 0) * (weights @ weights) / lengths)
    # The centre is not the top where the background slopes, or where the peak is skewed.
    tilt = (higher_end - lower_end) * len(core) ** 2 / 12 / total
    skew = abs(weights @ offsets**3) / (2 * max(variance, of_a_tone))
    return centre, float(min(max(scatter, sampling) + max(tilt, skew), len(core) / 2))


def _leading(mask: np.ndarray) -> int:
    """How many are true before the first that is not."""
    return int(np.append(mask, False).argmin())
