"""A flow over time, as coefficients in a space. Every decomposition starts here."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from meshless_modes.model.clock import increasing_times, time_weights
from meshless_modes.model.derivatives import curl
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.geometry.occupancy import Occupancy
from meshless_modes.model.grids import Grid, GridChoice
from meshless_modes.model.interpolation import interpolation_in_time
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.metric import PANEL_COLUMNS
from meshless_modes.model.quantities import (
    Weights,
    balancing_weights,
    checked_weights,
    quantities,
    recorded_weights,
)
from meshless_modes.model.runs import run_slices
from meshless_modes.model.spaces import LinearMap, PointSpace, Space, combine, flat_points
from meshless_modes.model.splines import NODES_PER_FUNCTION, SplineSpace, lattice_of
from meshless_modes.support.arrays import (
    SMALL_SLAB,
    LazyRows,
    Rows,
    join_rows,
    mapped,
    runs_of,
    slabs,
    spans,
    taken,
)
from meshless_modes.support.errors import Choice, InputError, choose, real_array
from meshless_modes.support.hdf5 import Stored, StoredArray
from meshless_modes.support.machine import parallel_map
from meshless_modes.support.progress import tracked
from meshless_modes.support.words import counted

if TYPE_CHECKING:
    import xarray as xr

# The modes' errors are estimated from blocks of the refitted snapshots, which takes this many.
FEWEST_REFITTED = 16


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
    other_formats = 'Use export(field, "f.pvd") for ParaView, or export(field, "f.nc") for netCDF'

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

    def fluid(
        self, points: ArrayLike, snapshots: Choice = None, *, times: ArrayLike | None = None
    ) -> np.ndarray:
        """Where the values mean something: (n_t, n_points) booleans, chosen as for `evaluate`."""
        return self.space.fluid(points, self._instants(snapshots, times)[0])

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        nouns = "snapshot", "coefficient", "component"
        return f"Field({', '.join(map(counted, self.coefficients.shape, nouns))})"

    def evaluate(
        self,
        points: ArrayLike,
        snapshots: Choice = None,
        *,
        times: ArrayLike | None = None,
        add_mean: bool = False,
    ) -> np.ndarray:
        """The field at `points`, (n_points, dim): (n_t, n_points, n_components).

        Points may have any shape, (..., dim), or be a meshgrid's tuple. The values then have it.
        `snapshots` chooses some by index, slice or mask; a single index drops the first axis.
        `times`, in their place, may lie between snapshots.
        Where a moving fluid has left a point, the fluctuation is zero.
        """
        values = self._sample(lambda flat: [self.space.values_at(flat)], points, snapshots, times)
        values = values[..., 0]
        if add_mean and self.mean is not None:
            values += self.mean.evaluate(points, 0)
        return values

    def gradient(
        self,
        points: ArrayLike,
        snapshots: Choice = None,
        *,
        times: ArrayLike | None = None,
        add_mean: bool = False,
    ) -> np.ndarray:
        """The derivatives of `evaluate` along each axis: (n_t, n_points, n_components, dim)."""
        slopes = self._sample(self.space.derivatives_at, points, snapshots, times)
        if add_mean and self.mean is not None:
            slopes += self.mean.gradient(points, 0)
        return slopes

    def vorticity(
        self,
        points: ArrayLike,
        snapshots: Choice = None,
        *,
        times: ArrayLike | None = None,
        add_mean: bool = False,
    ) -> np.ndarray:
        """The curl of the velocity: (n_t, n_points) in 2D, and (n_t, n_points, 3) in 3D."""
        return curl(self.gradient(points, snapshots, times=times, add_mean=add_mean), self.metadata)

    def _sample(
        self,
        maps_at: Callable[[np.ndarray], list[LinearMap]],
        points: ArrayLike,
        snapshots: Choice,
        times: ArrayLike | None,
    ) -> np.ndarray:
        """What each map makes of the coefficients: (n_t, n_points, n_components, n_maps)."""
        instants, rows_at = self._instants(snapshots, times)
        flat, shape = flat_points(points, self.space.dim)
        maps, count = maps_at(flat), instants.size
        values = np.empty((count, len(flat), self.n_components, len(maps)), self.coefficients.dtype)
        for part in slabs((count, max(maps[0].shape), self.n_components)):
            rows = rows_at(part)
            for at, matrix in enumerate(maps):
                values[part, ..., at] = combine(matrix, rows)
        self.space.clear_outside_fluid(values, flat, instants.ravel())
        return values.reshape(*instants.shape, *shape, *values.shape[2:])

    def _instants(
        self, snapshots: Choice, times: ArrayLike | None
    ) -> tuple[np.ndarray, Callable[[slice], np.ndarray]]:
        """The chosen times, and what gives the unmasked coefficients at a slice of them."""
        if times is None:
            chosen = choose(snapshots, len(self), "snapshots")
            return self.times[chosen], lambda part: self.unmasked_at(chosen.ravel()[part])
        if snapshots is not None:
            raise InputError("give snapshots or times, not both")
        instants = real_array("times", np.ravel(times), "n_t").astype(float)
        shares = interpolation_in_time(self.times, instants, self.metadata)

        def rows_at(part: slice) -> np.ndarray:
            rows = []
            for start, stop in pairwise(shares.indptr[part.start : part.stop + 1]):
                around = self.unmasked_at(shares.indices[start:stop])
                rows.append(np.tensordot(shares.data[start:stop], around, 1))
            return np.stack(rows)

        return instants.reshape(np.shape(times)), rows_at

    def select(self, snapshots: Choice) -> Self:
        """The chosen snapshots (an index, several, a slice or a mask). Lazy data stays lazy.

        They keep the whole record's `mean`: `without_mean` centres them on their own.
        """
        chosen = np.atleast_1d(choose(snapshots, len(self), "snapshots"))
        times = increasing_times(self.times[chosen])
        space, halves, boundaries = self.space, self.halves, self.other_boundaries
        if self.occupancy is not None and len(self.occupancy.times):
            assert isinstance(space, SplineSpace)
            space = replace(space, domain=self.occupancy.select(times))
        if halves is not None:
            refitted = np.isin(halves.metadata["times"], times)
            if refitted.sum() < min(FEWEST_REFITTED, len(refitted)):
                halves = boundaries = None
        return replace(
            self,
            times=times,
            coefficients=taken(self.coefficients, chosen),
            masked=None if self.masked is None else taken(self.masked, chosen),
            space=space,
            halves=halves,
            other_boundaries=boundaries,
        )

    def with_reference(self, length: float, speed: float | None = None, name: str = "D") -> Self:
        """The same values, labelled by x/D and, with a speed, by the Strouhal number."""
        mean = self.mean and self.mean.with_reference(length, speed, name)
        return replace(self, mean=mean, metadata=self.metadata.with_reference(length, speed, name))

    def to_xarray(
        self, grid: GridChoice = None, *, add_mean: bool = True, vorticity: bool = False
    ) -> "xr.Dataset":
        """A variable for each component, (time, z, y, x), with units, and NaN outside the fluid.

        grid: the number of nodes along the longest side; or for each axis, in order or by name, a
            count or its coordinates. By default a gridded field's own, or one that resolves a fit.
        vorticity: add the vorticity and Q.
        """
        lattice = Grid.of(self.space, self.metadata, grid)
        lattice.require_memory(len(self), self.coefficients, with_gradient=vorticity)
        parts = lattice.series(self, add_mean=add_mean, with_gradient=vorticity)
        return lattice.snapshots(*map(np.concatenate, zip(*parts, strict=True)))

    def unmasked_at(self, snapshots: np.ndarray) -> np.ndarray:
        """Their coefficients as they were before any mask: (n, n_coefficients, n_components)."""
        runs = runs_of(np.asarray(snapshots))
        rows = np.concatenate([self.coefficients[run] for run in runs])
        if self.masked is not None:
            rows += np.concatenate([self.masked[run] for run in runs])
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
        mean, size = self.mean, self.mean.space.metric.size
        # In an old file it has a basis of its own. Only a lattice holds the sum of the two.
        if size != self.space.metric.size and not isinstance(mean.space, SplineSpace):
            lattice = lattice_of(mean.space, fewest=4 * NODES_PER_FUNCTION * size)
            mean = replace(mean, space=lattice, coefficients=mean.evaluate(lattice.nodes))
        # A regression's mean has a finer space of its own. A field that was loaded has a copy.
        if mean.space is not self.space and isinstance(mean.space, SplineSpace):
            steady = self.space.evaluate(steady, mean.space.nodes)
        return replace(mean, coefficients=mean.coefficients[:] + steady)

    def panels(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Pairs (A, B), each (n_t, n_columns), whose products A @ B.T sum to K."""
        return self.space.metric.panels(self.coefficients, self.component_weights)

    def mean_squares(self) -> np.ndarray:
        """The domain mean of |u|² in each snapshot, (n_t,): K's diagonal, without forming K."""
        return self.space.metric.mean_squares(self.coefficients, self.component_weights)

    def correlation(self) -> np.ndarray:
        """K, (n_t, n_t): the domain mean of u(t_i) . u(t_j), under `component_weights`."""
        return self.space.metric.correlation(self.coefficients, self.component_weights)

    @cached_property
    def component_weights(self) -> np.ndarray:
        """The factor of each component's square in inner products, (n_components,).

        By default it is 1, but for unlike quantities: then each counts alike.
        """
        given = recorded_weights(self.metadata, self.n_components)
        return self._balancing_weights() if given is None else given

    def with_weights(self, weights: Weights) -> Self:
        """The same field with other `component_weights`, which its metadata records.

        weights: "auto"; factors on those by name, such as {"T": 0.5}; or (n_components,) numbers.
        """
        factors = checked_weights(weights, self.metadata, self.n_components)
        if isinstance(weights, str | Mapping):
            factors = factors * self._balancing_weights()
        automatic = isinstance(weights, str)
        metadata = self.metadata.after("weights", components=factors.tolist(), automatic=automatic)
        return replace(self, metadata=metadata)

    def _balancing_weights(self) -> np.ndarray:
        groups = quantities(self.metadata, self.n_components)
        if len(groups) == 1:
            return np.ones(self.n_components)
        shares = time_weights(self.times, run_slices(self.times, self.metadata.runs))
        variances, steady = self.space.metric.moments(self.coefficients, shares)
        if self.mean is not None:
            steady += self.mean.space.metric.moments(self.mean.coefficients, np.ones(1))[1]
        return balancing_weights(groups, variances, steady, self.coefficients.dtype)
