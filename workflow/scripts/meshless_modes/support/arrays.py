"""Arrays that may be larger than memory, read a slab of rows at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, Protocol

import numpy as np

SLAB_ELEMENTS = 2**24


class Rows(Protocol):
    """A NumPy array, an HDF5 dataset or a `LazyRows`: slicing it gives a NumPy array."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def __getitem__(self, key: Any, /) -> Any: ...


@dataclass(frozen=True)
class LazyRows:
    """Rows made on demand by `read(start, stop)`. Saving one never holds it whole."""

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[int, int], np.ndarray]

    def __getitem__(self, key: int | slice | tuple[slice, ...]) -> np.ndarray:
        first, *rest = key if isinstance(key, tuple) else (key,)
        rows = range(self.shape[0])[first]
        if isinstance(rows, int):
            return self[rows : rows + 1][0]
        if rows.step != 1:
            raise IndexError("lazy rows are read in contiguous runs")
        within = (slice(None), *rest)
        pieces = [
            np.asarray(self.read(rows[part][0], rows[part][-1] + 1)[within], self.dtype, order="C")
            for part in slabs((len(rows), *self.shape[1:]))
        ] or [np.empty((0, *self.shape[1:]), self.dtype)[within]]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def spans(count: int, size: int) -> Iterator[slice]:
    """Slices that cover range(count), `size` at a time."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def slabs(shape: Sequence[int]) -> Iterator[slice]:
    """Slices of the first axis, each small enough to hold in memory."""
    return spans(shape[0], max(1, SLAB_ELEMENTS // max(1, prod(shape[1:]))))


def join_rows(parts: Sequence[Rows]) -> LazyRows:
    """The parts end to end, without reading them."""
    starts = np.cumsum([0, *(part.shape[0] for part in parts)]).tolist()

    def read(start: int, stop: int) -> np.ndarray:
        return np.concatenate(
            [
                part[max(start - at, 0) : max(stop - at, 0)]
                for part, at in zip(parts, starts[:-1], strict=True)
            ]
        )

    return LazyRows((starts[-1], *parts[0].shape[1:]), parts[0].dtype, read)
