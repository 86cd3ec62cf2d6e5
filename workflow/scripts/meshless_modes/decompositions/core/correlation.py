"""K as the decompositions use it: whole, as a thin factor, or never formed at all."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from meshless_modes.decompositions.core.eigen import (
    Eigenpairs,
    block_lanczos,
    leading_eigenpairs,
    multiply,
    round_off,
)
from meshless_modes.model.field import Field
from meshless_modes.model.quantities import Weights, component_units, quantities, recorded_weights
from meshless_modes.model.spaces import combine
from meshless_modes.support.arrays import Rows, slabs
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import require_memory

# A linear map along the first axis, which is time.
TimeMap = Callable[[np.ndarray], np.ndarray]

# A product with this many vectors takes little longer than reading the record does.
THIN_WIDTH = 8
# Forming K costs about as much as n_t / 8 thin products, and a mode takes several.
SNAPSHOTS_PER_PRODUCT = 8
SNAPSHOTS_PER_MODE = 50
CACHED_WITHIN = 1e-3  # relative: far above the round-off of a K in float32


class Correlation(ABC):
    """The inner products of a set of snapshots with each other."""

    @abstractmethod
    def trace(self) -> float:
        """The sum of the snapshots' mean squares."""

    @abstractmethod
    def column(self, snapshot: int) -> np.ndarray:
        """The products of every snapshot with one, (n_t,)."""

    @abstractmethod
    def part(self, snapshots: slice) -> "Correlation":
        """That of some of the snapshots."""

    @abstractmethod
    def mapped(self, along_time: TimeMap) -> "Correlation":
        """That of linear combinations of the snapshots: T K T^T."""

    def split(self, along_time: TimeMap, parts: list[slice]) -> list["Correlation"]:
        """Blocks on the diagonal of `mapped`."""
        mapped = self.mapped(along_time)
        return [mapped.part(part) for part in parts]

    @abstractmethod
    def leading(self, count: int) -> Eigenpairs:
        """At most `count` eigenvalues, falling, and their orthonormal vectors as columns."""


@dataclass
class Whole(Correlation):
    """K as a matrix, (n_t, n_t)."""

    matrix: np.ndarray

    def trace(self) -> float:
        return float(self.matrix.trace(dtype=np.float64))

    def column(self, snapshot: int) -> np.ndarray:
        return self.matrix[snapshot]

    def part(self, snapshots: slice) -> Correlation:
        return Whole(self.matrix[snapshots, snapshots])

    def mapped(self, along_time: TimeMap) -> Correlation:
        n_t, size = len(self.matrix), len(along_time(self.matrix[:, :1]))
        require_memory(self.matrix.nbytes, "a copy of K", "use fewer snapshots")
        result = np.empty((max(n_t, size), size), self.matrix.dtype)
        for rows in slabs(self.matrix.shape):
            result[rows] = along_time(self.matrix[rows].T).T
        for columns in slabs((size, n_t)):
            result[:size, columns] = along_time(result[:n_t, columns])
        return Whole(result[:size])

    def leading(self, count: int) -> Eigenpairs:
        return leading_eigenpairs(self.matrix, count)


@dataclass
class Factored(Correlation):
    """K as F F^T. factor: F, (n_t, n_columns), in float64, as vectors come by division."""

    factor: np.ndarray

    def trace(self) -> float:
        return float(np.einsum("tc,tc", self.factor, self.factor))

    def column(self, snapshot: int) -> np.ndarray:
        return self.factor @ self.factor[snapshot]

    def part(self, snapshots: slice) -> Correlation:
        return Factored(self.factor[snapshots])

    def mapped(self, along_time: TimeMap) -> Correlation:
        return Factored(along_time(self.factor))

    def leading(self, count: int) -> Eigenpairs:
        if len(self.factor) <= self.factor.shape[1]:
            return leading_eigenpairs(self.factor @ self.factor.T, count)
        values, vectors = leading_eigenpairs(self.factor.T @ self.factor, count)
        real = values > round_off(self.factor.dtype) * values[0]
        return values[real], multiply(self.factor, vectors[:, real] / np.sqrt(values[real]))


@dataclass
class Unformed(Correlation):
    """The K of a field, formed only if it must be: bands, or a few leading modes, cost less."""

    field: Field

    @cached_property
    def _whole(self) -> Whole:
        return Whole(self.field.correlation())

    @cached_property
    def _trace(self) -> float:
        return float(self.field.mean_squares().sum())

    def trace(self) -> float:
        # Free once K has been formed; otherwise a pass over the record.
        return self._whole.trace() if "_whole" in vars(self) else self._trace

    def column(self, snapshot: int) -> np.ndarray:
        return self._whole.column(snapshot)

    def part(self, snapshots: slice) -> Correlation:
        return self._whole.part(snapshots)

    def mapped(self, along_time: TimeMap) -> Correlation:
        return self._whole.mapped(along_time)

    def split(self, along_time: TimeMap, parts: list[slice]) -> list[Correlation]:
        dtype, sizes = self.field.coefficients.dtype, [part.stop - part.start for part in parts]
        require_memory(dtype.itemsize * np.dot(sizes, sizes), "K's bands", "use fewer snapshots")
        blocks = [np.zeros((size, size), dtype) for size in sizes]
        for left, right in self.field.panels():
            first = along_time(left)
            second = first if right is left else along_time(right)
            for block, part in zip(blocks, parts, strict=True):
                block += multiply(first[part], second[part].T)
        return [Whole((block + block.T) / 2) for block in blocks]

    def leading(self, count: int) -> Eigenpairs:
        record, n_t = self.field.coefficients, len(self.field)
        in_memory = isinstance(record, np.ndarray) and record.flags.c_contiguous
        if not in_memory or SNAPSHOTS_PER_MODE * (count + 10) > n_t:
            return self._whole.leading(count)
        most = n_t // SNAPSHOTS_PER_PRODUCT
        pairs = block_lanczos(self._apply, n_t, record.dtype, count, THIN_WIDTH, most)
        return pairs or self._whole.leading(count)

    def _apply(self, vectors: np.ndarray) -> np.ndarray:
        """K @ vectors, as W (I (W^T vectors))."""
        n_t, size, components = self.field.coefficients.shape
        record = self.field.coefficients[:].reshape(n_t, -1)
        sums = vectors.T @ record
        weighted = combine(self.field.space.metric.matrix, sums.reshape(-1, size, components))
        weighted = weighted * self.field.component_weights
        weighted = weighted.astype(record.dtype, order="C").reshape(len(weighted), -1)
        return record @ weighted.T


def weighted_field(field: Field, weights: Weights | None, cached: Rows | None) -> Field:
    """`field` with its weights in its metadata, so that every part of it shares them.

    `cached` is K, if it is already known, and is checked against them.
    """
    check_cached(field, cached)
    count, own = field.n_components, field.metadata
    are_unlike = len(quantities(own, count)) > 1
    if weights is None and are_unlike and recorded_weights(own, count) is None:
        weights = "auto"
    if weights is not None:
        field = field.with_weights(weights)
    if recorded_weights(field.metadata, count) is None:
        return field
    if cached is not None:
        first = field.space.metric.mean_squares(field.coefficients[:1], field.component_weights)
        if not np.isclose(cached[:1][0, 0], first[0], rtol=CACHED_WITHIN, atol=0):
            raise InputError(
                "correlation was formed with other weights of the components: "
                "take it from field.with_weights(weights).correlation()"
            )
    if not are_unlike or (field.component_weights == 1).all():
        return field
    # The amplitudes are pure numbers, and the shapes have the units.
    units = component_units(own, count)
    return replace(field, metadata=replace(field.metadata, value_unit="", value_units=units))


def correlation_of(field: Field, cached: Rows | None) -> Correlation:
    """The field's K in its cheapest form. `cached` is K, if it is already known."""
    check_cached(field, cached)
    n_t, size, components = field.coefficients.shape
    # Nearer to square, forming the factor and its own product costs more than it saves.
    if 2 * size * components <= n_t:
        return Factored(_factor(field))
    return Unformed(field) if cached is None else Whole(matrix_of(field, cached))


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
    weights = weights * np.sqrt(field.component_weights)[:, None]
    if metric.is_diagonal:
        return (weights * np.sqrt(metric.data)).reshape(n_t, -1)
    # Not Cholesky: a Gram matrix may be singular.
    values, vectors = linalg.eigh(metric.matrix.toarray(), driver="evd")
    return multiply(weights.reshape(-1, size), vectors * np.sqrt(values.clip(0))).reshape(n_t, -1)
