"""The matrix I that turns coefficients into spatial inner products."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from meshless_modes.support.hdf5 import Stored


@dataclass(eq=False)
class Metric(Stored):
    """Sparse, symmetric and positive semidefinite, kept as its CSR arrays.

    w1* I w2 is the mean over the domain of the product of the fields with coefficients w1 and w2.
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
