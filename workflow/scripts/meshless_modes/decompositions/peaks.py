"""Where a spectrum peaks, if it does, and to how many digits that is known."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincc, chdtri

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.dmd.fit import Epochs
from meshless_modes.decompositions.timing.periodogram import Periodogram, coherent_parts
from meshless_modes.decompositions.timing.sampling_clock import step_of, steps_within_runs
from meshless_modes.decompositions.towne.spectral_modes import SpectralModes

# The chance that noise alone is given a peak.
FALSE_ALARM = 1e-3
# No peak is placed more finely than this share of the resolution.
FINEST = 0.05
# A wave under a Hann window bends the logarithm of three bins by more. A hump's bins scatter.
WAVE_BEND = 2.4
NEARBY = 12  # bins
# With fewer periods in the record, a wave is a mere drift.
FEWEST_PERIODS = 2


@dataclass
class Peak:
    """A frequency and its uncertainty, in cycles per unit of time."""

    frequency: float
    error: float

    @property
    def decimals(self) -> int:
        """Those of the error's first digit, but never so few that the frequency reads as zero."""
        return -int(np.floor(np.log10(min(self.error, self.frequency)) + 1e-9))

    @property
    def rounded(self) -> float:
        return round(self.frequency, self.decimals)

    def __str__(self) -> str:
        return f"{self.rounded:.{max(self.decimals, 0)}f}"


def temporal_peaks(modes: Modes, chosen: np.ndarray) -> list[Peak | None]:
    """The peak in the spectrum of each chosen temporal structure, or None where it has none."""
    times, runs = modes.times, modes.metadata.runs
    if not steps_within_runs(times, runs).any():
        return [None] * len(chosen)
    dt, parts, temporal = step_of(times, runs), coherent_parts(times, runs), modes.temporal[:]
    periodogram = Periodogram(Epochs.of(times, parts, dt).steps, parts)
    found = (_peak(periodogram, temporal[:, [at]].astype(float)) for at in chosen)
    return [peak and Peak(peak.frequency / dt, peak.error / dt) for peak in found]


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
        error = max(FINEST, (rivals - 1) / 2, min(spread / bend, 0.5) * (bend < WAVE_BEND))
        peaks[int(at)] = Peak(float(at + shift) * result.resolution, error * result.resolution)
    return peaks


def _leading(mask: np.ndarray) -> int:
    """How many are true before the first that is not."""
    return int(np.append(mask, False).argmin())


def _peak(periodogram: Periodogram, series: np.ndarray) -> Peak | None:
    """In cycles per step. A wave that is most of `series`, (n_t, 1), or else a hump."""
    n_t, n_parts, resolution = len(series), len(periodogram.parts), 1 / periodogram.span
    total = sum(np.var(series[part]) * (part.stop - part.start) for part in periodogram.parts)
    if n_t <= 3 * n_parts or total <= 1e-12 * np.sum(series**2):
        return None
    power = periodogram.power(series)
    if power.max() < total / 2:
        return _hump(periodogram, power)
    frequency, explained = periodogram.strongest(series, power)
    share = min(explained / total, 1)
    chance = periodogram.span * betaincc(n_parts, (n_t - 3 * n_parts) / 2, share)
    # What the wave leaves is taken to lie right beside it, where it blurs the peak most.
    blur = np.sqrt((1 - share) / share) / 2
    if chance > FALSE_ALARM or frequency / resolution - 3 * blur < FEWEST_PERIODS - 4 * FINEST:
        return None
    return Peak(frequency, resolution * max(FINEST, blur))


def _hump(periodogram: Periodogram, power: np.ndarray) -> Peak | None:
    """The band whose mean power stands highest above that on both sides, by likelihood ratio."""
    resolution = 1 / periodogram.span
    frequencies = resolution * np.arange(1, (periodogram.span + 1) // 2)
    bins = np.interp(frequencies, periodogram.frequencies, power).clip(1e-12 * power.max())
    sums, count = np.cumsum([0, *bins]), len(bins)
    # Several runs make a bin count for more than one sample, and gaps for less.
    samples = len(periodogram.steps) / periodogram.span
    best, peak = np.log(max(count, 1) * samples**0.5 / FALSE_ALARM), None
    for width in 2 ** np.arange(max(count - 2, 0).bit_length()):
        starts = np.arange(1, count - width)
        inner, scores = (sums[starts + width] - sums[starts]) / width, []
        stops = starts + width
        for side, size in (sums[starts], starts), (sums[-1] - sums[stops], count - stops):
            pooled = (width * inner + side) / (width + size)
            ratio = width * np.log(pooled / inner) + size * np.log(pooled * size / side)
            scores.append(samples * ratio * (inner > pooled))
        if (score := np.minimum(*scores)).max() > best:
            best, band = score.max(), slice(starts[score.argmax()], stops[score.argmax()])
            centre = np.average(frequencies[band], weights=bins[band] ** 2)
            peak = Peak(float(centre), resolution * max(0.5, width / 8))
    return peak
