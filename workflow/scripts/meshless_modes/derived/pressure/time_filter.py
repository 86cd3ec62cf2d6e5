"""Smoothed values and rates of change of a record, by local polynomials in time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from meshless_modes.decompositions.timing.sampling_clock import (
    LONGEST_FILL,
    step_of,
    steps_within_runs,
)
from meshless_modes.model.runs import Run

DEGREE = 4
# Snapshots on either side. With the first, the polynomial passes through them: nothing is smoothed.
HALF_WIDTHS = (2, 3, 4, 6, 9, 13, 19, 27)
ROWS_AT_ONCE = 16


@dataclass(frozen=True)
class TimeFilter:
    """A polynomial is fitted around each snapshot. None reaches across a gap, or between runs.

    segments: (n_t,), the number of each snapshot's unbroken segment.
    """

    times: np.ndarray
    segments: np.ndarray
    half_width: int

    @classmethod
    def of(cls, times: np.ndarray, runs: Sequence[Run], half_width: int = HALF_WIDTHS[0]) -> Self:
        joined = steps_within_runs(times, runs)
        if joined.any():
            joined &= np.rint(np.diff(times) / step_of(times, runs)) <= LONGEST_FILL + 1
        return cls(times, np.r_[0, np.cumsum(~joined)], half_width)

    @property
    def lengths(self) -> np.ndarray:
        """Those of each snapshot's segment, (n_t,)."""
        return np.bincount(self.segments)[self.segments]

    def apply(self, read: Callable[[np.ndarray], np.ndarray], snapshots: np.ndarray) -> np.ndarray:
        """The values and the rates at some snapshots: (n, 2, ...).

        read: from increasing indices to their rows. It is asked for a few at a time.
        """
        stencils = [self._stencil(int(at)) for at in snapshots]
        used = np.unique(np.concatenate([window for window, _ in stencils]))
        matrix = np.zeros((len(snapshots), 2, len(used)))
        for row, (window, weights) in zip(matrix, stencils, strict=True):
            row[:, np.searchsorted(used, window)] = weights
        parts = (slice(at, at + ROWS_AT_ONCE) for at in range(0, len(used), ROWS_AT_ONCE))
        return np.asarray(
            sum(np.tensordot(matrix[..., part], read(used[part]), 1) for part in parts)
        )

    def noise_gains(self, snapshots: np.ndarray) -> np.ndarray:
        """The noise of each one's rate over the usual, which is more at a segment's ends: (n,)."""
        norms = np.array([np.linalg.norm(self._stencil(at)[1][1]) for at in snapshots.tolist()])
        return norms / np.median(norms)

    def _stencil(self, at: int) -> tuple[np.ndarray, np.ndarray]:
        """Indices (n,) of at least two snapshots, and their weights (2, n)."""
        start, stop = np.searchsorted(self.segments, self.segments[at] + np.arange(2))
        size = min(2 * self.half_width + 1, stop - start)
        window = np.clip(at - self.half_width, start, stop - size) + np.arange(size)
        offsets = self.times[window] - self.times[at]
        width = np.abs(offsets).max() + np.ptp(offsets) / (size - 1)
        taper = 1 - (offsets / width) ** 2
        powers = np.vander(offsets / width, min(DEGREE + 1, size), increasing=True)
        weights = np.linalg.pinv(powers * taper[:, None])[:2] * taper
        return window, weights / np.array([[1], [width]])
