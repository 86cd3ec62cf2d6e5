"""The least-squares periodogram, which takes any times. Time is counted in steps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
from scipy import fft

from meshless_modes.decompositions.timing.sampling_clock import cut_at, step_of, steps_within_runs
from meshless_modes.model.runs import Run

PADDING = 4
# Pauses beyond this many steps in all are not searched across: a wave's phase starts anew.
LONGEST_PAUSES = 2**18
# Stamps off the even clock are placed to an eighth of a step, where the transform stays this small.
FINE_SIZE = 2**18
# Bursts give a wave many peaks of nearly one height. So many are looked at closely.
CANDIDATES = 5


def coherent_parts(times: np.ndarray, runs: Sequence[Run]) -> list[slice]:
    """The snapshots over which a wave is taken to keep its phase: mostly, each run."""
    within = steps_within_runs(times, runs)
    pauses = np.where(within, np.diff(times) / step_of(times, runs) - 2, 0).clip(0)
    order = np.argsort(pauses, kind="stable")
    within[order[np.cumsum(pauses[order]) > LONGEST_PAUSES]] = False
    return cut_at(~within)


@dataclass
class Periodogram:
    """The sum of squares that a wave explains, with a phase and a mean of its own in each part.

    steps: (n_t,), each snapshot's time from the start of its part.
    """

    steps: np.ndarray
    parts: list[slice]

    @cached_property
    def span(self) -> int:
        """The longest part, in steps. One over it is the resolution."""
        return round(self.steps.max()) + 1

    @cached_property
    def frequencies(self) -> np.ndarray:
        """From zero to half a cycle a step, with at least PADDING to the resolution."""
        return fft.rfftfreq(2 * fft.next_fast_len(PADDING * self.span // 2, real=True))

    def power(self, series: np.ndarray) -> np.ndarray:
        """The power at `frequencies`, summed over the columns of `series`, (n_t, n_columns)."""
        count, power = len(self.frequencies), np.zeros(len(self.frequencies))
        fine = 1 if np.abs(self.steps - np.rint(self.steps)).max() < 0.05 else 8
        fine = min(fine, max(1, FINE_SIZE // count))
        size, bins = 2 * (count - 1) * fine, np.arange(count)
        for part in self.parts:
            nodes = np.rint(self.steps[part] * fine).astype(int)
            placed = np.zeros((nodes[-1] + 1, series.shape[1]))
            np.add.at(placed, nodes, series[part] - series[part].mean(axis=0))
            comb = fft.fft(np.bincount(nodes), size)
            sums = fft.rfft(placed, size, axis=0)[:count]
            power += _explained(sums, comb[bins], comb[2 * bins % size], len(nodes))
        return power

    def power_at(self, frequency: float, series: np.ndarray) -> float:
        """`power` at one frequency, from the stamps as they are."""
        wave, total = np.exp(-2j * np.pi * frequency * self.steps), 0.0
        for part in self.parts:
            own = wave[part]
            sums = (own - own.mean()) @ series[part]
            total += float(_explained(sums, own.sum(), own @ own, len(own)))
        return total

    def strongest(self, series: np.ndarray, power: np.ndarray) -> tuple[float, float]:
        """The frequency of the wave that explains the most, and how much. `power` is `series`'s."""
        before, after = np.pad(power, 1)[:-2], np.pad(power, 1)[2:]
        peaks = np.flatnonzero((power >= before) & (power >= after) & (power >= 0.8 * power.max()))
        bends = (2 * power - before - after)[peaks].clip(np.finfo(float).tiny)
        heights = power[peaks] + (after - before)[peaks] ** 2 / (8 * bends)
        candidates = np.union1d(peaks[np.argsort(-heights)[:CANDIDATES]], peaks[:1])
        best, width = (0.0, 0.0), self.frequencies[1]
        for centre in self.frequencies[candidates]:
            found = scipy.optimize.minimize_scalar(
                lambda frequency: -self.power_at(frequency, series),
                bounds=(max(centre - width, 0), min(centre + width, 0.5)),
                options={"xatol": 1e-3 * width},
            )
            # Of aliases that fit alike, the slowest.
            if -found.fun > (1 + 1e-5) * best[1]:
                best = float(found.x), float(-found.fun)
        return best


def _explained(sums: np.ndarray, once: np.ndarray, twice: np.ndarray, count: int) -> np.ndarray:
    """The sum of squares that a wave explains.

    From the sums over time of series * wave, (..., n_columns), of wave, and of its square.
    """
    norm, skew = count - np.abs(once) ** 2 / count, twice - once**2 / count
    # At zero and at the Nyquist frequency the sine vanishes.
    norm = norm + 1e-6 * count
    top = norm * (np.abs(sums) ** 2).sum(axis=-1) - (skew.conj() * (sums**2).sum(axis=-1)).real
    return 2 * top / (norm**2 - np.abs(skew) ** 2)
