"""Arrays that are made snapshot by snapshot, when they are read."""

from collections.abc import Callable
from math import prod

import numpy as np

from meshless_modes.support.arrays import SLAB_ELEMENTS, LazyRows, Rows
from meshless_modes.support.machine import parallel_map


def in_memory_if_small(rows: Rows) -> Rows:
    return rows[:] if prod(rows.shape) <= 2 * SLAB_ELEMENTS else rows


def lazy_snapshots(shape: tuple[int, ...], make: Callable[[int], np.ndarray]) -> LazyRows:
    """float32 rows of which `make(i)` gives the i-th. Several are made at once, on threads."""

    def read(start: int, stop: int) -> np.ndarray:
        rows = np.empty((stop - start, *shape[1:]), np.float32)
        # A single row may be asked for from inside another `parallel_map`.
        run = map if len(rows) == 1 else parallel_map
        for row, made in zip(rows, run(make, range(start, stop)), strict=True):
            row[...] = made
        return rows

    return LazyRows(shape, np.dtype(np.float32), read)


def end_to_end(snapshots: LazyRows) -> LazyRows:
    """The snapshots' rows one after another: (n_t, n, m) as (n_t * n, m)."""
    n_t, count, columns = snapshots.shape

    def read(start: int, stop: int) -> np.ndarray:
        first, skipped = divmod(start, count)
        covering = snapshots.read(first, -(-stop // count))
        return covering.reshape(-1, columns)[skipped : skipped + stop - start]

    return LazyRows((n_t * count, columns), snapshots.dtype, read)
