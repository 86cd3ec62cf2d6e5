"""A field's values at nodes, where its products can be formed and then interpolated."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Self

import numpy as np
import scipy

from meshless_modes.model.clock import time_weights
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Box, Domain
from meshless_modes.model.quantities import component_units, quantities, velocity_components
from meshless_modes.model.runs import own_clock, run_slices
from meshless_modes.model.spaces import LinearMap, PointSpace, Space, combine
from meshless_modes.model.splines import DEGREE, SplineSpace, knots_of, lattice_of
from meshless_modes.support.arrays import SMALL_SLAB, slabs
from meshless_modes.support.machine import parallel_map
from meshless_modes.support.progress import tracked


def extent_of(space: Space) -> Domain:
    """Its domain or, for points that have none, the box around them."""
    if space.domain is not None:
        return space.domain
    assert isinstance(space, PointSpace)
    margin = 1e-6 * (np.ptp(space.points) or 1)
    return Box(space.points.min(axis=0) - margin, space.points.max(axis=0) + margin)


def snapshot_weights(field: Field) -> np.ndarray:
    """The share of the record that each snapshot stands for: (n_t,), summing to 1."""
    return time_weights(field.times, run_slices(field.times, field.metadata.runs))


@dataclass(frozen=True)
class Nodal:
    """`field` at the nodes of `space`, which is a `lattice_of` its space, or its own points."""

    field: Field
    space: SplineSpace | PointSpace

    @classmethod
    def of(cls, field: Field, fewest: float = 0, most: float = np.inf) -> Self:
        if isinstance(field.space, PointSpace):
            return cls(field, field.space)
        return cls(field, lattice_of(field.space, fewest, most))

    @cached_property
    def nodes(self) -> np.ndarray:
        """(n_nodes, dim)."""
        return self.space.points if isinstance(self.space, PointSpace) else self.space.nodes

    @cached_property
    def _matrix(self) -> LinearMap:
        return self.field.space.values_at(self.nodes)

    @cached_property
    def _along_axes(self) -> list[np.ndarray]:
        assert isinstance(self.space, SplineSpace) and isinstance(self.field.space, SplineSpace)
        return [
            scipy.interpolate.BSpline.design_matrix(new, knots_of(old), DEGREE, True).toarray()
            for new, old in zip(self.space.lines, self.field.space.lines, strict=True)
        ]

    def values(self, snapshots: np.ndarray) -> np.ndarray:
        """Without the mean, and going on beyond the fluid: (n, n_nodes, n_components)."""
        rows, source = self.field.unmasked_at(snapshots), self.field.space
        if not isinstance(source, SplineSpace):
            return combine(self._matrix, rows)
        # From one lattice to another, a spline is evaluated an axis at a time.
        values = source.spline(rows.swapaxes(0, 1).reshape(rows.shape[1], -1)).c
        for matrix in self._along_axes:
            values = np.tensordot(values, matrix, (0, 1))
        return values.reshape(len(rows), rows.shape[2], -1).swapaxes(1, 2)

    def fluid(self, snapshots: np.ndarray) -> np.ndarray:
        """Marks the nodes that count, (n, n_nodes): all, unless the fluid moves."""
        domain, times = self.field.domain, self.field.times[snapshots]
        if self.field.occupancy is not None:
            return self.field.occupancy.fluid(self.nodes, times)
        if domain is not None and domain.moving_bodies:
            return domain.fluid(self.nodes, own_clock(times, self.field.metadata.runs))
        return np.ones((len(times), len(self.nodes)), bool)

    def moments(self, snapshots: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each node's share of these snapshots' time as fluid; its mean and covariance over that.

        (n_nodes,), (n_nodes, c) and (n_nodes, c, c). A node that is never fluid repeats the mean
        and the covariance of the nearest that is.
        """
        weights, count = snapshot_weights(self.field)[snapshots], self.field.n_components
        # About a snapshot, so that a large mean costs the covariance no digits.
        origin = self.values(snapshots[:1])[0].astype(float)

        def sums(part: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            values = np.moveaxis(self.values(snapshots[part]) - origin, -1, 0)
            shares = self.fluid(snapshots[part]) * (weights[part, None] / weights.sum())
            weighted, products = values * shares, np.empty((count, count, len(origin)))
            for i, j in combinations_with_replacement(range(count), 2):
                products[i, j] = products[j, i] = np.einsum("tn,tn->n", weighted[i], values[j])
            return shares.sum(axis=0), weighted.sum(axis=1).T, products.T

        parts = list(slabs((len(snapshots), *origin.shape), 2 * SMALL_SLAB))
        shares, first, second = np.zeros(len(origin)), 0 * origin, 0 * outer(origin)
        for some in tracked(parallel_map(sums, parts), "Summing products", len(parts)):
            shares, first, second = shares + some[0], first + some[1], second + some[2]
        sources = self._nearest_of(shares > 0)
        mean = first[sources] / shares[sources, None]
        covariance = second[sources] / shares[sources, None, None] - outer(mean)
        return shares, origin[sources] + mean, covariance

    def _nearest_of(self, marks: np.ndarray) -> np.ndarray:
        marked = np.flatnonzero(marks)
        if len(marked) == len(marks):
            return marked
        return marked[scipy.spatial.KDTree(self.nodes[marked]).query(self.nodes)[1]]


def energy_components(field: Field) -> list[int]:
    """Those that an energy sums over: the field's velocity, or else its first quantity."""
    metadata, count = field.metadata, field.n_components
    return velocity_components(metadata, count, field.space.dim) or quantities(metadata, count)[0]


def energy_unit(field: Field) -> str:
    unit = component_units(field.metadata, field.n_components)[energy_components(field)[0]]
    return unit_of_product(unit, unit)


def unit_of_product(*units: str) -> str:
    """Such as (m/s)^2 or (m/s) K. Unknown stays unknown."""
    first, second = (unit if unit.isalpha() else f"({unit})" for unit in units)
    if not all(units):
        return ""
    return f"{first}^2" if first == second else f"{first} {second}"


def kinetic_energies(field: Field, tensors: np.ndarray) -> np.ndarray:
    """Half the trace over the `energy_components`: (..., c, c) -> (...)."""
    chosen = energy_components(field)
    return tensors[..., chosen, chosen].sum(axis=-1) / 2


def outer(vectors: np.ndarray) -> np.ndarray:
    """Each with itself: (..., c) -> (..., c, c)."""
    return vectors[..., :, None] * vectors[..., None, :]
