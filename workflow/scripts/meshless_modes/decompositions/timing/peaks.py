"""Where the spectrum of a time series peaks, if it does, and to how many digits that is known."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincc

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.timing.periodogram import Periodogram, coherent_parts
from meshless_modes.decompositions.timing.sampling_clock import (
    elapsed_steps,
    pulse_pairs,
    step_of,
    steps_within_runs,
)

# The chance that noise alone is given a peak.
FALSE_ALARM = 1e-3
# No peak is placed more finely than this share of the resolution.
FINEST = 0.05
# With fewer periods in the record, a wave is a mere drift. That is two, with some slack.
FEWEST_PERIODS = 1.8
MAY_ALIAS = "it may be an alias of a faster wave"


@dataclass
class Peak:
    """A frequency and the half-width of its 95% interval, in cycles per unit of time.

    doubt: why it may be no frequency of the flow; empty if there is no such reason.
    """

    frequency: float
    error: float
    doubt: str = ""

    @property
    def decimals(self) -> int:
        """Those of the error's first digit, but never so few that the frequency reads as zero."""
        return -int(np.floor(np.log10(min(self.error, self.frequency)) + 1e-9))

    @property
    def rounded(self) -> float:
        return round(self.frequency, self.decimals)

    @property
    def with_error(self) -> str:
        """As text, such as "2.50 ± 0.02". The error is widened by the rounding, and rounded up."""
        unit = 10.0**-self.decimals
        error = unit * np.ceil((self.error + abs(self.rounded - self.frequency)) / unit - 1e-6)
        return f"{self} ± {error:.{max(self.decimals, 0)}f}"

    def __str__(self) -> str:
        return f"{self.rounded:.{max(self.decimals, 0)}f}"


def temporal_peaks(modes: Modes, chosen: np.ndarray) -> list[Peak | None]:
    """The peak in the spectrum of each chosen temporal structure, or None where it has none."""
    times, runs = modes.times, modes.metadata.runs
    if not steps_within_runs(times, runs).any():
        return [None] * len(chosen)
    dt, parts, temporal = step_of(times, runs), coherent_parts(times, runs), modes.temporal[:]
    periodogram = Periodogram(elapsed_steps(times, parts, dt), parts)
    leading = temporal[:, :1].astype(float)
    slowest = periodogram.frequencies[periodogram.power(leading).argmax()]
    drifts = slowest * periodogram.span < FEWEST_PERIODS
    may_alias = modes.doubt or pulse_pairs(times) or "two_pulse" in modes.metadata.settings

    def peak_of(at: int) -> Peak | None:
        if (peak := peak_of_series(periodogram, temporal[:, [at]].astype(float))) is None:
            return None
        doubt = ""
        if may_alias:
            doubt = MAY_ALIAS
        # Over too short a record, the modes of any smooth flow are cosines: half a period for the
        # first, and half a period more for each one after it.
        elif drifts and peak.frequency * periodogram.span < (at + 1) / (2 * len(parts)) + 1:
            doubt = "it may be set by the record's length, which is short for this flow"
        return Peak(float(peak.frequency / dt), float(peak.error / dt), doubt)

    return list(map(peak_of, chosen))


def peak_of_series(periodogram: Periodogram, series: np.ndarray) -> Peak | None:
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
    if chance > FALSE_ALARM or frequency / resolution - 3 * blur < FEWEST_PERIODS:
        return None
    return Peak(frequency, resolution * max(FINEST, 2 * blur))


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
            scores.append(np.where(inner > pooled, samples * ratio, 0))
        if (score := np.minimum(*scores)).max() > best:
            best, band = score.max(), slice(starts[score.argmax()], stops[score.argmax()])
            centre = np.average(frequencies[band], weights=bins[band] ** 2)
            peak = Peak(float(centre), resolution * max(1, width / 4))
    return peak
