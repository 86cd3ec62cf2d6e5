"""Values on a lattice, with a cubic spline between them."""

from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Self

import numpy as np
import scipy

from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.metric import Metric
from meshless_modes.model.spaces import LinearMap, Space
from meshless_modes.support.errors import InputError

DEGREE = 3
# A node's pull on the spline falls by a factor of 3.7 from each node to the next.
MARGIN_NODES = 3
PROBES_ALONG_A_CELL = {1: 8, 2: 4}  # by dimension; 2 in any other
# A lattice as fine as a spline's has this many nodes for each function of another space.
NODES_PER_FUNCTION = 8


@dataclass(eq=False)
class SplineSpace(Space):
    """The coefficients are the values at the nodes, and the metric is the trapezoid rule.

    lines: for each axis, the nodes' coordinates, at least four, from one bound to the other.
    kept: (n_0, n_1, ...), the nodes in or near the fluid. The others repeat the nearest of these.
    Beyond the bounds, the field keeps the value that it has on them.
    """

    kind = "spline_space"

    lines: tuple[np.ndarray, ...]
    kept: np.ndarray
    metric: Metric
    domain: Domain

    @classmethod
    def on(cls, lines: tuple[np.ndarray, ...], domain: Domain) -> Self:
        weights = _fluid_volumes(lines, domain)
        if not weights.any():
            raise InputError(
                "the domain is too thin to integrate over at this density of particles"
            )
        kept = scipy.ndimage.maximum_filter(weights > 0, 2 * MARGIN_NODES + 1)
        return cls(lines, kept, Metric.diagonal(weights[kept] / weights.sum()), domain)

    @property
    def dim(self) -> int:
        return len(self.lines)

    @property
    def nodes(self) -> np.ndarray:
        """Where each coefficient is the field's value, (n_coefficients, dim)."""
        indices = np.nonzero(self.kept)
        return np.column_stack([line[at] for line, at in zip(self.lines, indices, strict=True)])

    def spline(self, values: np.ndarray) -> "scipy.interpolate.NdBSpline":
        """The spline through `values`, (n_coefficients, n_columns). It is exact for cubics."""
        weights = values[self._sources]
        for axis, line in enumerate(self.lines):
            along = scipy.interpolate.make_interp_spline(line, weights, DEGREE, axis=axis)
            weights = np.moveaxis(along.c, 0, axis)
        return scipy.interpolate.NdBSpline(tuple(map(knots_of, self.lines)), weights, DEGREE)

    def values_at(self, points: np.ndarray) -> LinearMap:
        return self._sampling(points, np.zeros(self.dim, int))

    def derivatives_at(self, points: np.ndarray) -> list[LinearMap]:
        return [self._sampling(points, orders) for orders in np.eye(self.dim, dtype=int)]

    def _sampling(self, points: np.ndarray, orders: np.ndarray) -> LinearMap:
        within = points.clip(*self.domain.bounds)
        varies = ~((within != points) @ orders).astype(bool)

        def sample(values: np.ndarray) -> np.ndarray:
            return self.spline(values)(within, nu=orders) * varies[:, None]

        shape = (len(points), self.metric.size)
        return scipy.sparse.linalg.LinearOperator(shape, sample, matmat=sample, dtype=float)

    def nearest_of(self, marks: np.ndarray) -> np.ndarray:
        """For each coefficient, the nearest of those marked: (n_coefficients,) -> the same."""
        marked = np.zeros_like(self.kept)
        marked[self.kept] = marks
        return self._nearest_marked(marked)[self.kept]

    @cached_property
    def _sources(self) -> np.ndarray:
        """For every node of the lattice, the coefficient that gives its value."""
        return self._nearest_marked(self.kept)

    def _nearest_marked(self, marked: np.ndarray) -> np.ndarray:
        nearest = scipy.ndimage.distance_transform_edt(~marked, None, False, True)
        return (np.cumsum(self.kept).reshape(self.kept.shape) - 1)[tuple(nearest)]


def lattice_of(space: Space, fewest: float = 0, most: float = np.inf) -> SplineSpace:
    """A lattice that resolves `space`, made finer or coarser to have about so many nodes.

    It keeps every node, also far from the fluid. Its domain is all that is ever fluid.
    """
    domain = space.occupancy.steady() if space.occupancy else space.domain
    assert domain is not None
    lines = space.lines if isinstance(space, SplineSpace) else _even_lines(domain, space)
    count = prod(map(len, lines))
    factor = (np.clip(count, fewest, most) / count) ** (1 / space.dim)
    places = (
        np.linspace(0, len(line) - 1, max(round(factor * (len(line) - 1)), DEGREE) + 1)
        for line in lines
    )
    lines = tuple(
        np.interp(at, np.arange(len(line)), line) for at, line in zip(places, lines, strict=True)
    )
    near = SplineSpace.on(lines, domain)
    volumes = np.zeros(near.kept.shape)
    volumes[near.kept] = near.metric.data
    return SplineSpace(lines, np.ones_like(near.kept), Metric.diagonal(volumes.ravel()), domain)


def _even_lines(domain: Domain, space: Space) -> tuple[np.ndarray, ...]:
    step = (domain.measure / (NODES_PER_FUNCTION * space.metric.size)) ** (1 / domain.dim)
    return tuple(
        np.linspace(lower, upper, max(round((upper - lower) / step), DEGREE) + 1)
        for lower, upper in zip(*domain.bounds, strict=True)
    )


def knots_of(line: np.ndarray) -> np.ndarray:
    """Those of the not-a-knot cubic spline, which has one B-spline for each node."""
    return np.concatenate([line[:1].repeat(DEGREE + 1), line[2:-2], line[-1:].repeat(DEGREE + 1)])


def nodes_of(lines: tuple[np.ndarray, ...]) -> np.ndarray:
    """All the nodes of a lattice, in C order: (n_nodes, dim)."""
    return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(lines))


def subdivided(line: np.ndarray, parts: int) -> np.ndarray:
    """`line` with each step cut into equal parts."""
    return np.interp(np.arange((len(line) - 1) * parts + 1) / parts, np.arange(len(line)), line)


def _fluid_volumes(lines: tuple[np.ndarray, ...], domain: Domain) -> np.ndarray:
    """The integral over the fluid of each node's hat function, by the midpoint rule."""
    parts = PROBES_ALONG_A_CELL.get(len(lines), 2)
    edges = [subdivided(line, parts) for line in lines]
    middles = tuple((edge[1:] + edge[:-1]) / 2 for edge in edges)
    volumes = domain.contains(nodes_of(middles)).reshape([len(line) for line in middles])
    share = (np.arange(parts) + 0.5) / parts
    for line in lines:
        # Each pass moves its axis to the end, so the last one restores their order.
        cells = np.moveaxis(volumes, 0, -1).reshape(*volumes.shape[1:], -1, parts)
        volumes = np.zeros((*cells.shape[:-2], len(line)))
        volumes[..., :-1] += cells @ (1 - share) * np.diff(line)
        volumes[..., 1:] += cells @ share * np.diff(line)
    return volumes
