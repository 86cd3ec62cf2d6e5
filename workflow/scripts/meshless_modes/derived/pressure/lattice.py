"""The lattice on which the momentum equation is taken, whatever the field's own space."""

from dataclasses import dataclass
from functools import cached_property, reduce
from math import prod
from typing import Self

import numpy as np
import scipy

from meshless_modes.model.geometry.domains import Box
from meshless_modes.model.spaces import LinearMap, PointSpace, Space
from meshless_modes.model.splines import DEGREE, SplineSpace, lattice_of, nodes_of
from meshless_modes.support.errors import InputError

NODES_PER_POINT = 2
# A node lies among scattered points if one is this near, in that point's distances to the next.
WIDEST_GAP = 1.5


@dataclass
class Lattice:
    """Nodes on `lines`, with a cubic spline between them. Arrays on it end in its `shape`.

    space: that of the pressure. It is the field's own, unless that is not made of values.
    """

    lines: tuple[np.ndarray, ...]
    space: SplineSpace | PointSpace

    @classmethod
    def of(cls, space: Space) -> Self:
        if isinstance(space, SplineSpace):
            return cls(space.lines, space)
        if isinstance(space, PointSpace):
            lines = space.lines or _lines_among(space.points)
            if (fewest := min(map(len, lines))) <= DEGREE:
                raise InputError(
                    f"the pressure needs at least {DEGREE + 1} points along each axis, not {fewest}"
                )
            return cls(lines, space)
        own = lattice_of(space)
        return cls(own.lines, own)

    @property
    def dim(self) -> int:
        return len(self.lines)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.lines))

    @cached_property
    def nodes(self) -> np.ndarray:
        """(n_nodes, dim), in C order."""
        return nodes_of(self.lines)

    @cached_property
    def positions(self) -> np.ndarray:
        """(dim, *shape)."""
        return self.nodes.T.reshape(self.dim, *self.shape)

    @cached_property
    def volumes(self) -> np.ndarray:
        """Of each node's cell."""
        return reduce(np.multiply.outer, map(_widths, self.lines))

    @cached_property
    def cell(self) -> float:
        """The usual length of one."""
        return float(np.median(self.volumes) ** (1 / self.dim))

    @cached_property
    def steps(self) -> list[np.ndarray]:
        """For each axis, the lengths of the edges along it, shaped to multiply an array on them."""
        return list(np.meshgrid(*map(np.diff, self.lines), indexing="ij", sparse=True))

    @cached_property
    def sections(self) -> list[np.ndarray]:
        """For each axis, the cells' areas across it, with a length of 1 along it."""
        return [
            self.volumes.take([0], axis) / _widths(line)[0] for axis, line in enumerate(self.lines)
        ]

    def derivative(self, values: np.ndarray, axis: int) -> np.ndarray:
        return self._along(self._matrices[axis][0], values, axis)

    def rises(self, slopes: np.ndarray, axis: int) -> np.ndarray:
        """The integrals of `slopes` over the edges along an axis."""
        return self._along(self._matrices[axis][1], slopes, axis)

    def midway(self, values: np.ndarray, axis: int) -> np.ndarray:
        """At the middles of the edges along an axis."""
        return self._along(self._matrices[axis][2], values, axis)

    def _along(self, matrix: np.ndarray, values: np.ndarray, axis: int) -> np.ndarray:
        at = values.ndim - self.dim + axis
        before, after = values.shape[:at], values.shape[at + 1 :]
        if not after:
            return values @ matrix.T
        product = matrix @ values.reshape(prod(before), -1, prod(after))
        return product.reshape(*before, -1, *after)

    @cached_property
    def _matrices(self) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        found = []
        for line in self.lines:
            spline = scipy.interpolate.CubicSpline(line, np.eye(len(line)))
            rises = np.diff(spline.antiderivative()(line), axis=0)
            found.append((spline(line, 1), rises, spline((line[1:] + line[:-1]) / 2)))
        return found

    def nearest_nodes(self, points: np.ndarray) -> tuple[np.ndarray, ...]:
        """The indices of those nearest to `points`, (n, dim)."""
        pairs = zip(self.lines, points.T, strict=True)
        return tuple(np.searchsorted((line[1:] + line[:-1]) / 2, along) for line, along in pairs)

    def distances(self, marks: np.ndarray) -> np.ndarray:
        """From each node to the nearest that is marked."""
        nearest = nearest_marked(marks)
        return np.linalg.norm([along - along[nearest] for along in self.positions], axis=0)

    def sampling(self, space: Space) -> LinearMap:
        """From coefficients in `space` to the values at the nodes: (n_nodes, n_coefficients)."""
        if space is not self.space or self._own_nodes is None:
            return space.values_at(self.nodes)
        # A node that has no coefficient repeats the nearest that has.
        sources = np.full(self.shape, -1)
        sources.flat[self._own_nodes] = np.arange(len(self._own_nodes))
        identity = scipy.sparse.eye_array(space.metric.size, format="csr")
        return identity[sources[nearest_marked(sources >= 0)].ravel()]

    def coefficients(self, values: np.ndarray) -> np.ndarray:
        """Those of a scalar in `space`: (n_coefficients, 1)."""
        if self._own_nodes is not None:
            return values.reshape(-1, 1)[self._own_nodes]
        assert isinstance(self.space, PointSpace)
        return self.evaluate(values, self.space.points)[:, None]

    def evaluate(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """A scalar at `points`: (n_points,)."""
        return self._whole.evaluate(values.reshape(-1, 1), points)[:, 0]

    def fluid(self, time: float) -> np.ndarray:
        """Marks the nodes in the fluid."""
        if self.space.occupancy is None:
            return self._ever_fluid
        return self.space.fluid(self.nodes, np.array(time)).reshape(self.shape)

    @cached_property
    def _ever_fluid(self) -> np.ndarray:
        space, marks = self.space, np.ones(len(self.nodes), bool)
        if self._own_nodes is not None:
            marks[:] = False
            marks[self._own_nodes] = space.metric.data > 0
        elif isinstance(space, PointSpace):
            tree = scipy.spatial.KDTree(space.points)
            distances, nearest = tree.query(self.nodes)
            spacings = tree.query(space.points, [2 * self.dim + 1])[0][:, 0]
            marks = distances <= WIDEST_GAP * spacings[nearest]
        if space.domain is not None:
            marks &= space.domain.contains(self.nodes)
        return marks.reshape(self.shape)

    @cached_property
    def _own_nodes(self) -> np.ndarray | None:
        """The node of each coefficient of `space`. None for scattered points."""
        if isinstance(self.space, SplineSpace):
            return np.flatnonzero(self.space.kept)
        if self.space.lines is None:
            return None
        return np.ravel_multi_index(tuple(self.space.lattice_indices.T), self.shape)

    @cached_property
    def _whole(self) -> SplineSpace:
        return SplineSpace.on(self.lines, Box(self.nodes[0], self.nodes[-1]))


def nearest_marked(marks: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each node, the indices of the nearest one that is marked."""
    return tuple(scipy.ndimage.distance_transform_edt(~marks, None, False, True))


def edge_ends(values: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """A scalar at the lower and at the upper ends of the edges along an axis."""
    before = (slice(None),) * axis
    return values[(*before, slice(-1))], values[(*before, slice(1, None))]


def _widths(line: np.ndarray) -> np.ndarray:
    return np.diff(np.r_[line[0], (line[1:] + line[:-1]) / 2, line[-1]])


def _lines_among(points: np.ndarray) -> tuple[np.ndarray, ...]:
    """Closer where the points are, as on a mesh that is refined round a body."""
    sizes = np.ptp(points, axis=0)
    if not sizes.all():
        raise InputError(f"the pressure needs points that span {len(sizes)} dimensions")
    counts = sizes * (NODES_PER_POINT * len(points) / sizes.prod()) ** (1 / len(sizes))
    shares = [np.linspace(0, 1, round(count) + 1) for count in counts]
    return tuple(
        (np.quantile(along, share) + along.min() + share * size) / 2
        for along, share, size in zip(points.T, shares, sizes, strict=True)
    )
