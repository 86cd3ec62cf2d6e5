"""K as the decompositions use it: whole, or as a thin factor where that is much smaller."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from meshless_modes.arrays import Rows, slabs
from meshless_modes.decompositions.eigen import leading_eigenpairs, multiply, round_off
from meshless_modes.errors import InputError
from meshless_modes.field import Field
from meshless_modes.machine import require_memory

# A linear map along the last axis, which is time.
TimeMap = Callable[[np.ndarray], np.ndarray]


class Correlation(ABC):
    """The inner products of a set of snapshots with each other."""

    @abstractmethod
    def diagonal(self) -> np.ndarray:
        """Each snapshot's mean square, (n_t,)."""

    @abstractmethod
    def column(self, snapshot: int) -> np.ndarray:
        """The products of every snapshot with one, (n_t,)."""

    @abstractmethod
    def part(self, snapshots: slice) -> "Correlation":
        """That of some of the snapshots."""

    @abstractmethod
    def mapped(self, along_time: TimeMap) -> "Correlation":
        """That of linear combinations of the snapshots: T K T^T."""

    @abstractmethod
    def leading(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """At most `count` eigenvalues, falling, and their orthonormal vectors as columns."""


@dataclass
class Whole(Correlation):
    """matrix: K, (n_t, n_t)."""

    matrix: np.ndarray

    def diagonal(self) -> np.ndarray:
        return self.matrix.diagonal()

    def column(self, snapshot: int) -> np.ndarray:
        return self.matrix[snapshot]

    def part(self, snapshots: slice) -> Correlation:
        return Whole(self.matrix[snapshots, snapshots])

    def mapped(self, along_time: TimeMap) -> Correlation:
        n_t, size = len(self.matrix), along_time(self.matrix[:1]).shape[1]
        require_memory(self.matrix.nbytes, "a copy of K", "use fewer snapshots")
        result = np.empty((max(n_t, size), size), self.matrix.dtype)
        for rows in slabs(self.matrix.shape):
            result[rows] = along_time(self.matrix[rows])
        for columns in slabs((size, n_t)):
            result[:size, columns] = along_time(result[:n_t, columns].T).T
        return Whole(result[:size])

    def leading(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        return leading_eigenpairs(self.matrix, count)


@dataclass
class Factored(Correlation):
    """factor: F, (n_t, n_columns), with K = F F^T. It is float64, as vectors come by division."""

    factor: np.ndarray

    def diagonal(self) -> np.ndarray:
        return np.einsum("tc,tc->t", self.factor, self.factor)

    def column(self, snapshot: int) -> np.ndarray:
        return self.factor @ self.factor[snapshot]

    def part(self, snapshots: slice) -> Correlation:
        return Factored(self.factor[snapshots])

    def mapped(self, along_time: TimeMap) -> Correlation:
        return Factored(along_time(self.factor.T).T)

    def leading(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        if len(self.factor) <= self.factor.shape[1]:
            return leading_eigenpairs(self.factor @ self.factor.T, count)
        values, vectors = leading_eigenpairs(self.factor.T @ self.factor, count)
        real = values > round_off(self.factor.dtype) * values[0]
        return values[real], multiply(self.factor, vectors[:, real] / np.sqrt(values[real]))


def correlation_of(field: Field, cached: Rows | None) -> Correlation:
    """The field's K in its cheaper form. `cached` is K, if it is already known."""
    check_cached(field, cached)
    n_t, size, components = field.coefficients.shape
    # Nearer to square, forming the factor and its own product costs more than it saves.
    if 2 * size * components <= n_t:
        return Factored(_factor(field))
    return Whole(matrix_of(field, cached))


def matrix_of(field: Field, cached: Rows | None) -> np.ndarray:
    """K in memory, in the field's precision. It may be the caller's array: do not write to it."""
    check_cached(field, cached)
    if cached is None:
        return field.correlation()
    dtype = field.coefficients.dtype
    if not isinstance(cached, np.ndarray):
        require_memory(dtype.itemsize * len(field) ** 2, "reading K", "use fewer snapshots")
    return np.ascontiguousarray(cached[:], dtype)


def check_cached(field: Field, cached: Rows | None) -> None:
    shape = getattr(cached, "shape", type(cached).__name__)
    if cached is not None and shape != (len(field),) * 2:
        raise InputError(
            f"correlation must be this field's K, an array of shape {(len(field),) * 2}, "
            f"not {shape}"
        )


def _factor(field: Field) -> np.ndarray:
    n_t, size, components = field.coefficients.shape
    require_memory(
        32 * n_t * size * components, f"decomposing {n_t} snapshots", "use fewer snapshots"
    )
    metric = field.space.metric
    weights = np.ascontiguousarray(field.coefficients[:].transpose(0, 2, 1), np.float64)
    if metric.is_diagonal:
        return (weights * np.sqrt(metric.data)).reshape(n_t, -1)
    # Not Cholesky: a Gram matrix may be singular.
    values, vectors = linalg.eigh(metric.matrix.toarray(), driver="evd")
    return multiply(weights.reshape(-1, size), vectors * np.sqrt(values.clip(0))).reshape(n_t, -1)
