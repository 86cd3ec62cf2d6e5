"""Welch's method: a record cut into windowed blocks, and the spectra of those blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from meshless_modes.support.arrays import Rows
from meshless_modes.support.errors import InputError, check_choice, check_count, real_array

# The a of a - (1 - a) cos(2 pi i / n).
WINDOWS = {"hann": 0.5, "hamming": 0.54, "box": 1.0}


@dataclass
class Blocks:
    """window: (size,), of unit norm. starts: each block's first snapshot. dt: the time step."""

    window: np.ndarray
    starts: np.ndarray
    dt: float

    @classmethod
    def cut(
        cls,
        n_t: int,
        dt: float,
        size: int,
        overlap: float,
        window: str | ArrayLike = "hann",
        segments: Sequence[slice] = (),
    ) -> Self:
        """As many whole blocks as fit in each segment. `overlap` is a share, rounded down."""
        check_count("block_size", size, 2)
        if size > n_t:
            raise InputError(f"a block of {size} snapshots is longer than the record of {n_t}")
        if not (isinstance(overlap, Real) and 0 <= float(overlap) < 1):
            raise InputError(f"overlap must be a share from 0 to below 1, not {overlap!r}")
        if isinstance(window, str):
            check_choice("window", window, WINDOWS)
            level = WINDOWS[window]
            window = level - (1 - level) * np.cos(2 * np.pi * np.arange(size) / size)
        taper = real_array("window", window, "block_size").astype(np.float64)
        if len(taper) != size or not taper.any():
            raise InputError(f"window must hold {size} weights, not all zero")
        hop = max(1, size - int(size * overlap + 1e-9))
        parts = segments or [slice(0, n_t)]
        starts = np.concatenate(
            [np.arange(part.start, part.stop - size + 1, hop) for part in parts]
        )
        return cls(taper / np.linalg.norm(taper), starts, dt)

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def size(self) -> int:
        return len(self.window)

    @property
    def frequencies(self) -> np.ndarray:
        """(n_freq,), from zero to the Nyquist frequency, in cycles per unit of time."""
        return fft.rfftfreq(self.size, self.dt)

    @property
    def sides(self) -> np.ndarray:
        """(n_freq,): 2 where a frequency stands for its negative too, and 1 at the two ends."""
        return np.where(2 * np.arange(self.size // 2 + 1) % self.size == 0, 1, 2)

    @property
    def density_scale(self) -> np.ndarray:
        """(n_freq,): turns a sum over blocks of squared transforms into a one-sided density."""
        return self.sides * self.dt / len(self)

    @property
    def degrees_of_freedom(self) -> np.ndarray:
        """(n_freq,): of the chi-squared law of a density. Blocks that overlap count for less."""
        lags, counts = np.unique(np.abs(self.starts[:, None] - self.starts), return_counts=True)
        shared = [self.window[at:] @ self.window[: self.size - at] for at in lags[lags < self.size]]
        return self.sides * len(self) ** 2 / (counts[: len(shared)] @ np.square(shared))

    def transform(self, series: np.ndarray) -> np.ndarray:
        """(n_t, n_columns) -> each block's windowed DFT, (n_freq, n_blocks, n_columns)."""
        taper = self.window.astype(series.dtype)[:, None]
        shape = (self.size // 2 + 1, len(self), series.shape[1])
        spectra = np.empty(shape, np.result_type(series.dtype, np.complex64))
        for block, start in enumerate(self.starts):
            spectra[:, block] = fft.rfft(series[start : start + self.size] * taper, axis=0)
        return spectra

    def product(self, correlation: Rows, first: int, second: int) -> np.ndarray:
        """The inner product of two blocks' transforms, the first conjugated, from K: (n_freq,)."""
        rows, columns = (
            slice(self.starts[at], self.starts[at] + self.size) for at in (first, second)
        )
        by_lag = np.zeros(2 * self.size)
        for at, row in enumerate(correlation[rows, columns]):
            by_lag[self.size - at : 2 * self.size - at] += self.window[at] * self.window * row
        return fft.rfft(by_lag[: self.size] + by_lag[self.size :])


def correlation_psd(
    correlation: Rows, dt: float, segment: int, overlap: float = 0.75
) -> tuple[np.ndarray, np.ndarray]:
    """The domain mean of the one-sided Welch PSD, with a Hann window, from K's diagonal blocks.

    Returns frequencies and densities, each (segment // 2 + 1,). K may be on disk.
    """
    blocks = Blocks.cut(correlation.shape[0], dt, segment, overlap)
    power = sum(blocks.product(correlation, at, at).real for at in range(len(blocks)))
    return blocks.frequencies, np.maximum(blocks.density_scale * power, 0)
