"""A flow over time, as coefficients in a space. Every decomposition starts here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from meshless_modes.model.clock import increasing_times, time_weights
from meshless_modes.model.derivatives import curl
from meshless_modes.model.domains import Domain
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.metric import Metric
from meshless_modes.model.occupancy import Occupancy
from meshless_modes.model.spaces import LinearMap, PointSpace, Space, combine
from meshless_modes.model.splines import SplineSpace
from meshless_modes.support.arrays import (
    SMALL_SLAB,
    LazyRows,
    Rows,
    join_rows,
    mapped,
    slabs,
    spans,
)
from meshless_modes.support.errors import Choice, InputError, choose, point_array, real_array
from meshless_modes.support.hdf5 import Stored, StoredArray
from meshless_modes.support.machine import parallel_map, require_memory
from meshless_modes.support.progress import tracked

# Sizes are fixed, and not set by the machine, so that sums always run in the same order.
PANEL_COLUMNS = 2048
METRIC_COLUMNS = 256
TILE_SNAPSHOTS = 1024
CACHED_ELEMENTS = 2**16


@dataclass(eq=False, repr=False)
class Field(Stored):
    """A flow over time, as coefficients in a space of functions.

    times: (n_t,). coefficients: (n_t, n_coefficients, n_components), in memory or on disk.
    `mean` is what was taken off every snapshot, if anything was, as a field of one snapshot.
    `halves` are fits to halves of the tracks, from which `pod` estimates its errors.
    Where the fluid moves, the coefficients are zero outside it. `masked` is what that took off
    them, and lets the field be evaluated smoothly up to the boundary. `other_boundaries` are to
    the error of that boundary what `halves` are to the error of the fit.
    `missed_stresses` are the Reynolds stresses that the particles show beyond the fit, less their
    noise, if `regress` measured them.
    Inner products keep the precision of the coefficients: float32 is twice as fast as float64.
    """

    kind = "field"
    streamed = ("coefficients", "masked")

    times: np.ndarray
    coefficients: Rows
    space: Space
    mean: "Field | None" = None
    metadata: Metadata = field(default_factory=Metadata)
    halves: StoredArray | None = None
    masked: Rows | None = None
    other_boundaries: StoredArray | None = None
    missed_stresses: "Field | None" = None

    def __post_init__(self) -> None:
        expected = (len(self.times), self.space.metric.size)
        if self.coefficients.shape[:2] != expected:
            raise InputError(
                f"{expected[0]} times and {expected[1]} points or functions need values of shape "
                f"({expected[0]}, {expected[1]}, n_components), not {self.coefficients.shape}"
            )
        if self.masked is not None and self.masked.shape != self.coefficients.shape:
            self.masked = None  # The coefficients have been cut or resampled.

    @classmethod
    def from_grid(
        cls,
        times: ArrayLike,
        points: ArrayLike,
        values: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        subtract_mean: bool = False,
        domain: Domain | None = None,
        metadata: Metadata | None = None,
    ) -> Self:
        """A field known at fixed points, which need not be regular.

        times: (n_t,). points: (n_points, dim). values: (n_t, n_points, n_components).
        weights: (n_points,) cell volumes in any unit; equal by default.
        """
        gridded = cls(
            increasing_times(times),
            real_array("values", values, "n_t", "n_points", "n_components"),
            PointSpace.weighted(points, weights, domain),
            metadata=metadata or Metadata(),
        )
        return gridded.without_mean() if subtract_mean else gridded

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Consecutive chunks of one field, end to end, without reading them."""
        masked = [part.masked for part in parts if part.masked is not None]
        return replace(
            parts[0],
            masked=join_rows(masked) if masked else None,
            times=np.concatenate([part.times for part in parts]),
            coefficients=join_rows([part.coefficients for part in parts]),
        )

    @property
    def n_components(self) -> int:
        return self.coefficients.shape[2]

    @property
    def domain(self) -> Domain | None:
        """All that is ever fluid. A field on fixed points may not know it."""
        return self.space.domain

    @property
    def occupancy(self) -> Occupancy | None:
        """Which part of the domain is fluid in each snapshot, if that changes."""
        return self.space.occupancy

    def fluid(self, points: ArrayLike, snapshots: Choice = None) -> np.ndarray:
        """Where the values mean something: (n_t, n_points) booleans, chosen as for `evaluate`."""
        return self.space.fluid(points, self.times[choose(snapshots, len(self), "snapshots")])

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        n_t, size, components = self.coefficients.shape
        return f"Field({n_t} snapshots, {size} coefficients, {components} components)"

    def evaluate(
        self,
        points: ArrayLike,
        snapshots: Choice = None,
        *,
        add_mean: bool = False,
    ) -> np.ndarray:
        """The field at `points`, (n_points, dim): (n_t, n_points, n_components).

        `snapshots` chooses some by index, slice or mask; a single index drops the first axis.
        Where a moving fluid has left a point, the fluctuation is zero.
        """
        matrix = self.space.values_at(point_array(points, self.space.dim))
        values = self._sample([matrix], points, snapshots)[..., 0]
        if add_mean and self.mean is not None:
            values += self.mean.evaluate(points, 0)
        return values

    def gradient(
        self, points: ArrayLike, snapshots: Choice = None, *, add_mean: bool = False
    ) -> np.ndarray:
        """The derivatives of `evaluate` along each axis: (n_t, n_points, n_components, dim)."""
        matrices = self.space.derivatives_at(point_array(points, self.space.dim))
        slopes = self._sample(matrices, points, snapshots)
        if add_mean and self.mean is not None:
            slopes += self.mean.gradient(points, 0)
        return slopes

    def vorticity(
        self, points: ArrayLike, snapshots: Choice = None, *, add_mean: bool = False
    ) -> np.ndarray:
        """The curl of the velocity: (n_t, n_points) in 2D, and (n_t, n_points, 3) in 3D."""
        return curl(self.gradient(points, snapshots, add_mean=add_mean), self.metadata)

    def _sample(
        self, matrices: list[LinearMap], points: ArrayLike, snapshots: Choice
    ) -> np.ndarray:
        chosen = choose(snapshots, len(self), "snapshots")
        indices = np.atleast_1d(chosen)
        shape = (len(indices), matrices[0].shape[0], self.n_components, len(matrices))
        values = np.empty(shape, self.coefficients.dtype)
        for part in slabs((len(indices), max(matrices[0].shape), self.n_components)):
            rows = self.unmasked_at(indices[part])
            for at, matrix in enumerate(matrices):
                values[part, ..., at] = combine(matrix, rows)
        self.space.clear_outside_fluid(values, points, self.times[indices])
        return values if chosen.ndim else values[0]

    def unmasked_at(self, snapshots: np.ndarray) -> np.ndarray:
        """Their coefficients as they were before any mask: (n, n_coefficients, n_components)."""
        rows = np.stack([self.coefficients[at] for at in snapshots])
        if self.masked is not None:
            rows += np.stack([self.masked[at] for at in snapshots])
        return rows

    def project(self, weights: np.ndarray) -> np.ndarray:
        """Weighted sums of the snapshots, real or complex, in one pass over the record.

        (n_t, n_sums) -> (n_sums, n_coefficients, n_components).
        """
        if np.iscomplexobj(weights):
            parts = np.split(self.project(np.hstack([weights.real, weights.imag])), 2)
            return parts[0] + 1j * parts[1]
        _, size, components = self.coefficients.shape
        weights = weights.astype(self.coefficients.dtype)
        sums = np.zeros((weights.shape[1], size * components), weights.dtype)

        def add(shares: np.ndarray, slab: np.ndarray, columns: slice) -> None:
            sums[:, columns] += shares.T @ slab[:, columns]

        for rows in (
            tracked(slabs(self.coefficients.shape), "Summing snapshots") if sums.size else ()
        ):
            slab = self.coefficients[rows].reshape(-1, size * components)
            list(
                parallel_map(partial(add, weights[rows], slab), spans(sums.shape[1], PANEL_COLUMNS))
            )
        return sums.reshape(-1, size, components)

    def without_mean(self) -> Self:
        """The fluctuations about the time mean, which joins `mean`. Lazy data stays lazy.

        Where the fluid moves, the mean at a place is over its times as fluid.
        """
        source, weights = self.coefficients, time_weights(self.times)
        total = sum(
            np.einsum("t,tpc->pc", weights[rows], source[rows]) for rows in slabs(source.shape)
        )
        if self.occupancy is None:
            mean = np.asarray(total, source.dtype)[None]
            rest = mapped(source, lambda rows: rows - mean)
            return replace(self, coefficients=rest, mean=self.mean_plus(mean))
        mean = self._mean_as_fluid(np.asarray(total), weights).astype(source.dtype)[None]
        masked = self.masked

        def unmasked(start: int, stop: int) -> np.ndarray:
            return source[start:stop] + (0 if masked is None else masked[start:stop]) - mean

        centred = self.within_fluid(LazyRows(source.shape, source.dtype, unmasked))
        return replace(centred, mean=self.mean_plus(mean))

    def within_fluid(self, unmasked: Rows) -> Self:
        """The field with these coefficients in the fluid and zeros elsewhere, as lazy as it is."""

        def part(start: int, stop: int, is_inside: bool) -> np.ndarray:
            fractions = self.fluid_fractions(slice(start, stop))[..., None]
            return unmasked[start:stop] * (fractions if is_inside else 1 - fractions)

        inside, outside = (
            LazyRows(unmasked.shape, unmasked.dtype, partial(part, is_inside=side), SMALL_SLAB)
            for side in (True, False)
        )
        if isinstance(self.coefficients, np.ndarray):
            return replace(self, coefficients=inside[:], masked=outside[:])
        return replace(self, coefficients=inside, masked=outside)

    def fluid_fractions(self, snapshots: slice | np.ndarray) -> np.ndarray:
        """The factor of each coefficient, where the fluid moves: (n_t, n_coefficients)."""
        assert self.occupancy is not None and isinstance(self.space, SplineSpace)
        return self.occupancy.fractions(self.times[snapshots])[:, self.space.kept]

    def _mean_as_fluid(self, total: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """From the plain time mean. A node that is never fluid repeats the nearest that is."""
        assert isinstance(self.space, SplineSpace)
        parts = slabs(self.coefficients.shape, SMALL_SLAB)
        shares = np.sum([weights[rows] @ self.fluid_fractions(rows) for rows in parts], axis=0)
        sources = self.space.nearest_of(shares > 0)
        return total[sources] / shares[sources, None]

    def mean_plus(self, steady: np.ndarray) -> "Field":
        """The field's `mean`, if any, plus `steady`, (1, n_coefficients, n_components)."""
        if self.mean is None:
            return Field(self.times[:1], steady, self.space, metadata=self.metadata)
        # A regression's mean has a finer space of its own. A field that was loaded has a copy.
        if self.mean.space is not self.space and isinstance(self.mean.space, SplineSpace):
            steady = self.space.evaluate(steady, self.mean.space.nodes)
        return replace(self.mean, coefficients=self.mean.coefficients[:] + steady)

    def panels(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Pairs (A, B), each (n_t, n_columns), whose products A @ B.T sum to K.

        They cover the coefficients a few at a time, so the record is never held whole. Where the
        metric is diagonal, B is A.
        """
        metric, dtype = self.space.metric, self.coefficients.dtype
        width = max(1, PANEL_COLUMNS // self.n_components)
        for columns in tracked(spans(metric.size, width), "Correlating snapshots"):
            if metric.is_diagonal:
                roots = np.repeat(np.sqrt(metric.data[columns]), self.n_components).astype(dtype)
                scaled = self.coefficients[:, columns].reshape(len(self), -1) * roots
                yield scaled, scaled
            else:
                yield _metric_panel(self.coefficients, metric, columns)

    def mean_squares(self) -> np.ndarray:
        """The domain mean of |u|² in each snapshot, (n_t,): K's diagonal, without forming K."""
        record, metric = self.coefficients, self.space.metric
        if not metric.is_diagonal:
            return np.array([np.vecdot(*pair) for pair in self.panels()], float).sum(axis=0)
        weights = np.repeat(metric.data, self.n_components).astype(record.dtype)
        # A few rows at a time, so that their squares stay in the cache.
        parts = spans(len(self), max(1, CACHED_ELEMENTS // len(weights)))
        squares = (np.square(record[rows]).reshape(-1, len(weights)) for rows in parts)
        return np.concatenate([one @ weights for one in squares], dtype=float)

    def correlation(self) -> np.ndarray:
        """K, (n_t, n_t): the domain mean of u(t_i) . u(t_j), in the unit of the values, squared."""
        n_t, dtype = len(self), self.coefficients.dtype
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

        for left, right in self.panels():
            list(parallel_map(partial(add, left, right), tiles))
        for rows, columns in tiles:
            if rows == columns:
                matrix[rows, rows] = (matrix[rows, rows] + matrix[rows, rows].T) / 2
            else:
                matrix[columns, rows] = matrix[rows, columns].T
        return matrix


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
