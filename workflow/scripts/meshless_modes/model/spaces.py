"""What coefficients mean: a space knows its metric and how to evaluate itself."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import sparse

from meshless_modes.model.derivatives import lattice_differences, scattered_differences
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.geometry.occupancy import Occupancy
from meshless_modes.model.metric import Metric
from meshless_modes.support.errors import InputError, point_array, real_array, regular_array
from meshless_modes.support.hdf5 import Stored
from meshless_modes.support.words import counted

# Anything with a `shape` that multiplies a matrix by `@`: a sparse array or a SciPy LinearOperator.
LinearMap = Any
# Coordinates that differ by less than this share of their range are the same, as after float32.
SAME_PLACE = 1e-6
# Points are a lattice with holes if they are at least this share of its nodes.
LEAST_FILLED = 0.2


class Space(Stored, ABC):
    """A fixed set of functions of position. A field in it is one coefficient for each."""

    metric: Metric
    if TYPE_CHECKING:

        @property
        def domain(self) -> Domain | None: ...

    @property
    @abstractmethod
    def dim(self) -> int: ...

    @abstractmethod
    def values_at(self, points: np.ndarray) -> LinearMap:
        """Every function at every point: (n_points, n_coefficients)."""

    @abstractmethod
    def derivatives_at(self, points: np.ndarray) -> list[LinearMap]:
        """For each axis, the derivative of `values_at` along it."""

    def evaluate(self, coefficients: np.ndarray, points: ArrayLike) -> np.ndarray:
        """The values: (..., n_coefficients, n_components) -> (..., n_points, n_components)."""
        flat, shape = flat_points(points, self.dim)
        values = combine(self.values_at(flat), coefficients)
        return values.reshape(*values.shape[:-2], *shape, values.shape[-1])

    def gradient(self, coefficients: np.ndarray, points: ArrayLike) -> np.ndarray:
        """The derivatives of `evaluate` along each axis: (..., n_points, n_components, dim)."""
        flat, shape = flat_points(points, self.dim)
        slopes = np.stack([combine(one, coefficients) for one in self.derivatives_at(flat)], -1)
        return slopes.reshape(*slopes.shape[:-3], *shape, *slopes.shape[-2:])

    @property
    def occupancy(self) -> Occupancy | None:
        """The domain, if its fluid moves."""
        return self.domain if isinstance(self.domain, Occupancy) else None

    def fluid(self, points: ArrayLike, times: np.ndarray) -> np.ndarray:
        """Whether each point is fluid at each of `times`: (*times.shape, n_points)."""
        flat, shape = flat_points(points, self.dim)
        if self.domain is None:
            return np.ones((*times.shape, *shape), bool)
        return self.domain.fluid(flat, times.ravel()).reshape(times.shape + shape)

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Whether each of `points`, (n_points, dim), is ever fluid."""
        assert self.domain is not None
        return self.domain.contains(points)

    def clear_outside_fluid(self, values: np.ndarray, points: ArrayLike, times: np.ndarray) -> None:
        """Zero `values`, (n_t, n_points, ...), wherever a moving fluid is not."""
        if self.occupancy is not None and len(self.occupancy.times):
            values[~self.fluid(points, times)] = 0


def flat_points(points: ArrayLike, dim: int) -> tuple[np.ndarray, tuple[int, ...]]:
    """Points, (..., dim) or a meshgrid's arrays, as (n_points, dim); and the shape they had."""
    if isinstance(points, tuple | list) and len(points) == dim:
        grids = [one for one in points if isinstance(one, np.ndarray) and one.ndim >= 2]
        # A list of arrays whose last axis suits may be several sets of points.
        if len(grids) == dim and (isinstance(points, tuple) or grids[0].shape[-1] != dim):
            try:
                points = np.stack(np.broadcast_arrays(*grids), axis=-1)
            except ValueError:
                shapes = " and ".join(str(one.shape) for one in grids)
                raise InputError(f"the points' coordinates differ in shape: {shapes}") from None
    array = regular_array("points", points)
    if array.shape[-1:] != (dim,):
        raise InputError(
            f"points must have shape (n_points, {dim}) or (..., {dim}), or be a tuple of {dim} "
            f"arrays from meshgrid, not {array.shape}"
        )
    return point_array(array.reshape(-1, dim), dim), array.shape[:-1]


def combine(matrix: LinearMap, coefficients: np.ndarray) -> np.ndarray:
    """`matrix`, (m, n), applied to the n of `coefficients`, (..., n, n_components)."""
    leading = np.moveaxis(coefficients, -2, 0)
    product = matrix @ leading.reshape(len(leading), prod(leading.shape[1:]))
    return np.moveaxis(product.reshape(matrix.shape[0], *leading.shape[1:]), 0, -2)


@dataclass(eq=False)
class PointSpace(Space):
    """Values at fixed points, (n_points, dim), with a diagonal metric of cell volumes.

    Between the points the field is linear on their Delaunay triangulation. Outside it, the field
    takes the nearest point's value. At the points themselves, where that has no derivative, the
    derivatives are finite differences of second order.
    """

    kind = "point_space"

    points: np.ndarray
    metric: Metric
    domain: Domain | None = None

    @classmethod
    def weighted(
        cls, points: ArrayLike, weights: ArrayLike | None = None, domain: Domain | None = None
    ) -> Self:
        """From cell volumes, (n_points,), in any unit; equal by default."""
        points = real_array("points", points, "n_points", "dim").astype(np.float64)
        volumes = np.ones(len(points)) if weights is None else real_array("weights", weights, "n")
        if len(volumes) != len(points):
            raise InputError(
                f"there are {len(points)} points but {counted(len(volumes), 'weight')}"
            )
        if (volumes < 0).any() or not volumes.any():
            raise InputError("weights must be zero or more, and at least one must be positive")
        return cls(points, Metric.diagonal(volumes / volumes.sum(dtype=np.float64)), domain)

    @property
    def dim(self) -> int:
        return self.points.shape[1]

    def evaluate(self, coefficients: np.ndarray, points: ArrayLike) -> np.ndarray:
        flat, shape = flat_points(points, self.dim)
        if len(shape) == 1 and np.array_equal(flat, self.points):
            return coefficients.astype(np.result_type(coefficients, float))
        return super().evaluate(coefficients, points)

    def values_at(self, points: np.ndarray) -> sparse.csr_array:
        if np.array_equal(points, self.points):
            return sparse.eye_array(len(points), format="csr")
        distances, nearest = scipy.spatial.KDTree(self.points).query(points)
        corners = np.repeat(nearest[:, None], self.dim + 1, axis=1)
        shares = np.full(corners.shape, 1 / (self.dim + 1))
        if (between := np.flatnonzero(distances > 0)).size:
            found, cell_corners, slopes = self._cells(points[between])
            inside = between[found]
            corners[inside] = cell_corners
            offsets = points[inside] - self.points[cell_corners[:, -1]]
            shares[inside] = np.einsum("pcd,pd->pc", slopes, offsets)
            shares[inside, -1] += 1
        return self._gather(shares, corners)

    def derivatives_at(self, points: np.ndarray) -> list[sparse.csr_array]:
        nearest, is_own = self._nearest(points)
        corners = np.zeros((len(points), self.dim + 1), int)
        slopes = np.zeros((*corners.shape, self.dim))
        if (between := np.flatnonzero(~is_own)).size:
            found, cell_corners, cell_slopes = self._cells(points[between])
            corners[between[found]], slopes[between[found]] = cell_corners, cell_slopes
        matrices = [self._gather(slopes[..., axis], corners) for axis in range(self.dim)]
        if not is_own.any():
            return matrices
        own = sparse.diags_array(is_own.astype(float))
        return [one + own @ self._differences[axis][nearest] for axis, one in enumerate(matrices)]

    def covers(self, points: np.ndarray) -> np.ndarray:
        """Without a domain, the fluid is what lies among the points, but for a lattice's holes."""
        if self.domain is not None:
            return super().covers(points)
        marks = self._nearest(points)[1]
        if self.lines is not None:
            present = np.zeros([len(line) for line in self.lines])
            present[tuple(self.lattice_indices.T)] = 1
            places = [
                np.interp(along, line, np.arange(len(line)), -1, -1)
                for along, line in zip(points.T, self.lines, strict=True)
            ]
            marks |= scipy.ndimage.map_coordinates(present, places, order=1) > 1 - SAME_PLACE
        elif not marks.all():
            marks |= self._cells(points)[0]
        return marks

    def _nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nearest of the space's points to each of these, and whether it is the same."""
        nearest = scipy.spatial.KDTree(self.points).query(points)[1]
        return nearest, (np.abs(points - self.points[nearest]) <= self._tolerances).all(axis=1)

    @cached_property
    def lines(self) -> tuple[np.ndarray, ...] | None:
        """The coordinates along each axis, if the points are a lattice, which may have holes."""
        lines = tuple(
            along[np.diff(along, prepend=-np.inf) > tolerance]
            for along, tolerance in zip(np.sort(self.points.T), self._tolerances, strict=True)
        )
        counts = [len(line) for line in lines]
        is_scattered = self.dim > 1 and min(counts) == len(self.points)
        return None if is_scattered or len(self.points) < LEAST_FILLED * prod(counts) else lines

    @cached_property
    def lattice_indices(self) -> np.ndarray:
        """Each point's place on `lines`: (n_points, dim)."""
        assert self.lines is not None
        pairs = zip(self.lines, self.points.T, strict=True)
        return np.column_stack([np.searchsorted(*pair, "right") - 1 for pair in pairs])

    @cached_property
    def _tolerances(self) -> np.ndarray:
        return SAME_PLACE * np.ptp(self.points, axis=0)

    @cached_property
    def _differences(self) -> list[sparse.csr_array]:
        """For each axis, the derivatives at the points themselves: (n_points, n_points)."""
        if self.lines is not None and min(map(len, self.lines)) > 1:
            return [
                lattice_differences(self.lattice_indices, along, axis)
                for axis, along in enumerate(self.points.T)
            ]
        starts, linked = self._triangulation.vertex_neighbor_vertices
        links = sparse.csr_array((np.ones(len(linked)), linked, starts), (len(self.points),) * 2)
        # The triangulation leaves out a point that repeats another, and names that other.
        twins, (repeated, _, kept) = np.arange(len(self.points)), self._triangulation.coplanar.T
        twins[repeated] = kept
        return [matrix[twins] for matrix in scattered_differences(self.points, links)]

    def _gather(self, shares: np.ndarray, corners: np.ndarray) -> sparse.csr_array:
        starts = np.arange(len(corners) + 1) * (self.dim + 1)
        shape = (len(corners), len(self.points))
        return sparse.csr_array((shares.ravel(), corners.ravel(), starts), shape=shape)

    def _cells(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which points lie in a cell; those cells' corners; the gradient of each corner's share."""
        if self.dim == 1:
            order = np.argsort(self.points[:, 0])
            line = self.points[order, 0]
            found = (points[:, 0] >= line[0]) & (points[:, 0] <= line[-1])
            right = np.searchsorted(line, points[found, 0]).clip(1)
            corners = order[np.column_stack([right, right - 1])]
            inverse = 1 / (line[right] - line[right - 1])[:, None, None]
        else:
            cells = self._triangulation.find_simplex(points)
            found = cells >= 0
            corners = self._triangulation.simplices[cells[found]]
            inverse = self._triangulation.transform[cells[found], : self.dim]
        return found, corners, np.concatenate([inverse, -inverse.sum(1, keepdims=True)], axis=1)

    @cached_property
    def _triangulation(self) -> Any:
        try:
            return scipy.spatial.Delaunay(self.points)
        except scipy.spatial.QhullError:
            raise InputError(
                f"cannot evaluate between the field's points: they do not span {self.dim}D"
            ) from None
