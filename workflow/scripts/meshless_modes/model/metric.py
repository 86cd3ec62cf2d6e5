"""The matrix I that turns coefficients into spatial inner products."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from scipy import sparse

from meshless_modes.support.arrays import SMALL_SLAB, Rows, slabs, spans
from meshless_modes.support.hdf5 import Stored
from meshless_modes.support.machine import parallel_map, require_memory
from meshless_modes.support.progress import tracked

# Sizes are fixed, and not set by the machine, so that sums always run in the same order.
PANEL_COLUMNS = 2048
METRIC_COLUMNS = 256
TILE_SNAPSHOTS = 1024
CACHED_ELEMENTS = 2**16


@dataclass(eq=False)
class Metric(Stored):
    """Sparse, symmetric and positive semidefinite, kept as its CSR arrays.

    w1* I w2 is the mean over the domain of the product of the fields with coefficients w1 and w2.
    A `record` is (n_t, size, n_components), and `weights`, (n_components,), multiply the products.
    """

    kind = "metric"

    data: np.ndarray
    indices: np.ndarray
    indptr: np.ndarray

    @classmethod
    def of(cls, matrix: Any) -> Self:
        rows = sparse.csr_array(matrix)
        rows.sort_indices()
        return cls(rows.data, rows.indices, rows.indptr)

    @classmethod
    def diagonal(cls, weights: np.ndarray) -> Self:
        return cls(weights, np.arange(len(weights)), np.arange(len(weights) + 1))

    @property
    def size(self) -> int:
        return len(self.indptr) - 1

    @property
    def matrix(self) -> sparse.csr_array:
        return sparse.csr_array((self.data, self.indices, self.indptr), shape=(self.size,) * 2)

    @property
    def is_diagonal(self) -> bool:
        return np.array_equal(self.indptr, np.arange(self.size + 1)) and np.array_equal(
            self.indices, self.indptr[:-1]
        )

    def panels(self, record: Rows, weights: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Pairs (A, B), each (n_t, n_columns), whose products A @ B.T sum to K.

        They cover the coefficients a few at a time, so the record is never held whole. Where the
        metric is diagonal, B is A.
        """
        n_t, width = record.shape[0], max(1, PANEL_COLUMNS // len(weights))
        for columns in tracked(spans(self.size, width), "Correlating snapshots"):
            if self.is_diagonal:
                roots = np.sqrt(self._weighted(weights, columns)).astype(record.dtype)
                scaled = record[:, columns].reshape(n_t, -1) * roots
                yield scaled, scaled
            else:
                plain, weighted = _metric_panel(record, self, columns)
                weighted *= weights.repeat(columns.stop - columns.start).astype(record.dtype)
                yield plain, weighted

    def mean_squares(self, record: Rows, weights: np.ndarray) -> np.ndarray:
        """K's diagonal, (n_t,)."""
        if not self.is_diagonal:
            products = [np.vecdot(*pair) for pair in self.panels(record, weights)]
            return np.array(products, float).sum(axis=0)
        factors = self._weighted(weights, slice(None)).astype(record.dtype)
        # A few rows at a time, so that their squares stay in the cache.
        parts = spans(record.shape[0], max(1, CACHED_ELEMENTS // len(factors)))
        squares = (np.square(record[rows]).reshape(-1, len(factors)) for rows in parts)
        return np.concatenate([one @ factors for one in squares], dtype=float)

    def correlation(self, record: Rows, weights: np.ndarray) -> np.ndarray:
        """K, (n_t, n_t), in the record's precision."""
        n_t, dtype = record.shape[0], record.dtype
        require_memory(
            dtype.itemsize * n_t * (n_t + 6 * PANEL_COLUMNS),
            f"the correlation matrix of {n_t} snapshots",
            "use fewer snapshots, or float32 values",
        )
        matrix = np.zeros((n_t, n_t), dtype)
        blocks = list(spans(n_t, min(TILE_SNAPSHOTS, max(256, -(-n_t // 4)))))
        tiles = [(rows, columns) for at, rows in enumerate(blocks) for columns in blocks[: at + 1]]

        def add(left: np.ndarray, right: np.ndarray, tile: tuple[slice, slice]) -> None:
            matrix[tile] += left[tile[0]] @ right[tile[1]].T

        for left, right in self.panels(record, weights):
            list(parallel_map(partial(add, left, right), tiles))
        for rows, columns in tiles:
            if rows == columns:
                matrix[rows, rows] = (matrix[rows, rows] + matrix[rows, rows].T) / 2
            else:
                matrix[columns, rows] = matrix[rows, columns].T
        return matrix

    def moments(self, record: Rows, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The domain means of each component's variance in time, and of its squared time mean.

        shares: (n_t,), the snapshots' weights in the time mean. Both results are (n_components,).
        """
        matrix, first = self.matrix, record[:1].astype(float)

        def squares(rows: np.ndarray) -> np.ndarray:
            columns = rows.swapaxes(0, 1).reshape(self.size, -1)
            return np.einsum("pk,pk->k", columns, matrix @ columns).reshape(len(rows), -1)

        # About the first snapshot, since a large mean would swamp the variance.
        total, drift = np.zeros(record.shape[2]), np.zeros_like(first)
        for part in slabs(record.shape, SMALL_SLAB):
            changes = record[part] - first
            total += np.einsum("t,tc->c", shares[part], squares(changes))
            drift += np.einsum("t,tpc->pc", shares[part], changes)
        return total - squares(drift)[0], squares(first + drift)[0]

    def _weighted(self, weights: np.ndarray, columns: slice) -> np.ndarray:
        """The diagonal for every component of some coefficients, in the order of a snapshot's."""
        return np.outer(self.data[columns], weights.astype(self.data.dtype)).ravel()


def _metric_panel(
    coefficients: Rows, metric: Metric, columns: slice
) -> tuple[np.ndarray, np.ndarray]:
    """W and W I for some columns, each (n_t, n_components * n_columns).

    Functions are numbered along the domain, so rows of I reach few columns and act as dense blocks.
    """
    rows = metric.matrix[columns]
    first = int(rows.indices.min(initial=columns.start))
    last = int(rows.indices.max(initial=columns.stop - 1))
    reached = np.ascontiguousarray(coefficients[:, first : last + 1].transpose(0, 2, 1))
    n_t, reached = len(reached), reached.reshape(-1, last + 1 - first)
    plain = reached[:, columns.start - first : columns.stop - first]
    weighted = np.empty(plain.shape, plain.dtype)

    def weigh(part: slice) -> None:
        block = rows[part]
        start = int(block.indices.min(initial=last))
        stop = int(block.indices.max(initial=start)) + 1
        # The block is float64: large weights of opposite sign cancel in this product.
        dense = block[:, start:stop].toarray().T
        for some in spans(len(reached), TILE_SNAPSHOTS):
            weighted[some, part] = reached[some, start - first : stop - first] @ dense

    list(parallel_map(weigh, spans(rows.shape[0], METRIC_COLUMNS)))
    return plain.reshape(n_t, -1), weighted.reshape(n_t, -1)
