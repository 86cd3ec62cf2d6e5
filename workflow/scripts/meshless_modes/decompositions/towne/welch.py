"""Welch's method: a record cut into windowed blocks, and the spectra of those blocks."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from meshless_modes.decompositions.towne.tapers import tapers_of
from meshless_modes.support.arrays import Rows
from meshless_modes.support.errors import InputError, check_count


@dataclass
class Blocks:
    """The blocks of a record, each of which has one Fourier transform for each taper.

    tapers: (n_tapers, size), orthonormal. starts: each block's first snapshot. dt: the time step.
    Transforms are listed taper by taper, so the first len(blocks) are those of `window`.
    """

    tapers: np.ndarray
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
        hop = max(1, size - int(size * overlap + 1e-9))
        parts = segments or [slice(0, n_t)]
        starts = np.concatenate(
            [np.arange(part.start, part.stop - size + 1, hop) for part in parts]
        )
        return cls(tapers_of(window, size, 1), starts, dt)

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def window(self) -> np.ndarray:
        """The first taper, (size,)."""
        return self.tapers[0]

    @property
    def n_transforms(self) -> int:
        return len(self.tapers) * len(self)

    @property
    def size(self) -> int:
        return len(self.window)

    @property
    def frequencies(self) -> np.ndarray:
        """From zero to the Nyquist frequency, in cycles per unit of time: (n_freq,)."""
        return fft.rfftfreq(self.size, self.dt)

    @property
    def density_scale(self) -> np.ndarray:
        """What turns a sum over blocks of squared transforms into a one-sided density."""
        return sides(self.size) * self.dt / len(self)

    def degrees_of_freedom(self, weights: np.ndarray) -> np.ndarray:
        """Those of a density's chi-squared law, (n_freq,). Blocks that overlap count for less.

        weights: (n_freq, n_tapers), each taper's share in the density.
        """
        lags, counts = np.unique(np.abs(self.starts[:, None] - self.starts), return_counts=True)
        shared = sum(
            count * (self.tapers[:, lag:] @ self.tapers[:, : self.size - lag].T) ** 2
            for lag, count in zip(lags[lags < self.size], counts, strict=False)
        )
        return sides(self.size) * len(self) ** 2 / np.vecdot(weights @ shared, weights)

    def transform(self, series: np.ndarray) -> np.ndarray:
        """The tapered DFTs of `series`, (n_t, n_columns): (n_freq, n_transforms, n_columns)."""
        tapers = self.tapers.astype(series.dtype)[..., None]
        shape = (self.size // 2 + 1, self.n_transforms, series.shape[1])
        spectra = np.empty(shape, np.result_type(series.dtype, np.complex64))
        for at, (taper, start) in enumerate(itertools.product(tapers, self.starts)):
            spectra[:, at] = fft.rfft(series[start : start + self.size] * taper, axis=0)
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


def sides(size: int) -> np.ndarray:
    """2 where a frequency of a block stands for its negative too, and 1 at the ends: (n_freq,)."""
    return np.where(2 * np.arange(size // 2 + 1) % size == 0, 1, 2)


def correlation_psd(
    correlation: Rows, dt: float, segment: int, overlap: float = 0.75
) -> tuple[np.ndarray, np.ndarray]:
    """The domain mean of the one-sided Welch PSD, with a Hann window, from K's diagonal blocks.

    Returns frequencies and densities, each (segment // 2 + 1,). K may be on disk.
    """
    blocks = Blocks.cut(correlation.shape[0], dt, segment, overlap)
    power = sum(blocks.product(correlation, at, at).real for at in range(len(blocks)))
    return blocks.frequencies, np.maximum(blocks.density_scale * power, 0)
