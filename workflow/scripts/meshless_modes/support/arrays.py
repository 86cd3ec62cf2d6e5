"""Arrays that may be larger than memory, read a slab of rows at a time."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import prod
from typing import Any, Protocol

import numpy as np

SLAB_ELEMENTS = 2**24
SMALL_SLAB = 2**19
MASK_BLOCK = 1024  # rows: what a read through a mask may take beyond those that it wants


class Rows(Protocol):
    """A NumPy array, an HDF5 dataset or a `LazyRows`: slicing it gives a NumPy array."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...

    def __getitem__(self, key: Any, /) -> Any: ...


@dataclass(frozen=True)
class LazyRows:
    """Rows made on demand by `read(start, stop)`. Saving one never holds it whole.

    at_once: the most elements to ask of `read`. Fewer suit one that makes several copies of them.
    """

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[int, int], np.ndarray]
    at_once: int | None = None

    def __getitem__(self, key: int | slice | tuple[int | slice, ...]) -> np.ndarray:
        first, *rest = key if isinstance(key, tuple) else (key,)
        rows = range(self.shape[0])[first]
        if isinstance(rows, int):
            return self[(slice(rows, rows + 1), *rest)][0]
        if rows.step != 1:
            raise IndexError("lazy rows are read in contiguous runs")
        inner = (slice(None), *rest)
        pieces = [
            np.asarray(self.read(rows[part][0], rows[part][-1] + 1)[inner], self.dtype, order="C")
            for part in slabs((len(rows), *self.shape[1:]), self.at_once)
        ] or [np.empty((0, *self.shape[1:]), self.dtype)[inner]]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def spans(count: int, size: int) -> Iterator[slice]:
    """Slices that cover range(count), `size` at a time."""
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def slabs(shape: Sequence[int], elements: int | None = None) -> Iterator[slice]:
    """Slices of the first axis, each small enough to hold in memory."""
    return spans(shape[0], max(1, (elements or SLAB_ELEMENTS) // max(1, prod(shape[1:]))))


def spans_holding(counts: np.ndarray, total: float, fewest: int = 1) -> list[slice]:
    """Slices that cover `counts`, each with a sum of about `total` and at least `fewest` long."""
    sums, edges = np.cumsum(counts), [0]
    while (start := edges[-1]) < len(counts):
        stop = int(np.searchsorted(sums, sums[start] - counts[start] + total, "right"))
        edges.append(min(max(stop, start + fewest), len(counts)))
    return [slice(*ends) for ends in pairwise(edges)]


def within(rows: Rows, part: slice) -> Rows:
    """`rows[part]`, for a slice with both ends. Lazy rows stay lazy."""
    if isinstance(rows, np.ndarray):
        return rows[part]
    shape, first = (int(part.stop - part.start), *rows.shape[1:]), int(part.start)
    return LazyRows(shape, rows.dtype, lambda start, stop: rows[first + start : first + stop])


def runs_of(indices: np.ndarray) -> list[slice]:
    """Slices that together hold some increasing indices."""
    runs = np.split(indices, np.flatnonzero(np.diff(indices) != 1) + 1)
    return [slice(int(run[0]), int(run[-1]) + 1) for run in runs]


def taken(rows: Rows, indices: np.ndarray) -> Rows:
    """`rows[indices]`, for increasing indices. Lazy rows stay lazy."""
    if isinstance(rows, np.ndarray):
        return rows[indices]
    return join_rows([within(rows, run) for run in runs_of(indices)])


def spread_runs(size: int, count: int, length: int) -> list[slice]:
    """`count` runs of `length`, each amid its part of range(size); or all, if they do not fit."""
    if count * length >= size:
        return [slice(0, size)]
    starts = [(size * (2 * at + 1) - count * length) // (2 * count) for at in range(count)]
    return [slice(start, start + length) for start in starts]


def mapped(rows: Rows, change: Callable[[np.ndarray], np.ndarray]) -> Rows:
    """`change` of the rows, which treats each by itself. Lazy rows stay lazy."""
    if isinstance(rows, np.ndarray):
        return change(rows)
    none = change(rows[:0])
    shape = (rows.shape[0], *none.shape[1:])
    return LazyRows(shape, none.dtype, lambda start, stop: change(rows[start:stop]))


def masked(rows: Rows, keep: np.ndarray) -> Rows:
    """The rows that `keep` marks. Lazy rows stay lazy."""
    if isinstance(rows, np.ndarray):
        return rows[keep]
    blocks = spans(len(keep), MASK_BLOCK)
    before = np.cumsum([0, *(np.count_nonzero(keep[block]) for block in blocks)]).tolist()

    def read(start: int, stop: int) -> np.ndarray:
        first, last = bisect_right(before, start) - 1, bisect_left(before, stop)
        around = slice(first * MASK_BLOCK, last * MASK_BLOCK)
        return rows[around][keep[around]][start - before[first] : stop - before[first]]

    return LazyRows((before[-1], *rows.shape[1:]), rows.dtype, read)


def join_rows(parts: Sequence[Rows]) -> LazyRows:
    """The parts end to end, without reading them."""
    starts = np.cumsum([0, *(part.shape[0] for part in parts)]).tolist()

    def read(start: int, stop: int) -> np.ndarray:
        reached = range(bisect_right(starts, start) - 1, bisect_left(starts, stop))
        pieces = [parts[at][max(start - starts[at], 0) : stop - starts[at]] for at in reached]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)

    return LazyRows((starts[-1], *parts[0].shape[1:]), parts[0].dtype, read)
