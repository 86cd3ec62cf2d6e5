"""The shapes of a laboratory's models: a cylinder, a closed surface, and any shape in motion."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import pi
from pathlib import Path
from typing import Any, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from meshless_modes.model.clock import increasing_times
from meshless_modes.model.geometry import boundaries
from meshless_modes.model.geometry.boundaries import Boundary
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.support.errors import InputError, check_positive, real_array, regular_array
from meshless_modes.support.files import PathName

# What a moving body covers at its extremes, and at this many other times, is covered always.
SAMPLED_POSES = 48
# In sizes of a surface. Rays start this far aside, so that a regular grid's miss its edges.
RAY_OFFSET = 1e-9 * np.sqrt([2, 3])


@dataclass(init=False, eq=False)
class Cylinder(Domain):
    """A circular cylinder whose axis runs from `start` to `end`, each (3,)."""

    kind = "cylinder"

    start: np.ndarray
    end: np.ndarray
    radius: float

    def __init__(
        self, start: ArrayLike, end: ArrayLike, radius: float, obstacles: Iterable[Domain] = ()
    ) -> None:
        check_positive("radius", radius)
        self.start = real_array("start", start, "3").astype(float)
        self.end = real_array("end", end, "3").astype(float)
        self.radius = float(radius)
        if not len(self.start) == len(self.end) == 3 or np.array_equal(self.start, self.end):
            ends = f"{self.start.tolist()} and {self.end.tolist()}"
            raise InputError(f"a cylinder's axis needs two different 3D points, not {ends}")
        super().__init__(obstacles)

    @property
    def _length(self) -> float:
        return float(np.linalg.norm(self.end - self.start))

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        cosines = (self.end - self.start) / self._length
        rim = self.radius * np.sqrt((1 - cosines**2).clip(0))
        return np.minimum(self.start, self.end) - rim, np.maximum(self.start, self.end) + rim

    def _encloses(self, points: np.ndarray) -> np.ndarray:
        axis, offsets = (self.end - self.start) / self._length, points - self.start
        along = offsets @ axis
        across = np.square(offsets - along[:, None] * axis).sum(axis=1)
        return (along >= 0) & (along <= self._length) & (across <= self.radius**2)

    def _enclosed_measure(self) -> float:
        return pi * self.radius**2 * self._length

    def _enclosing_boundary(self, spacing: float) -> Boundary:
        return boundaries.of_cylinder(self.start, self.end, self.radius, spacing)


@dataclass(init=False, eq=False)
class Surface(Domain):
    """The inside of a closed surface: `vertices`, (n, 3), and `triangles` of them, (m, 3)."""

    kind = "surface"

    vertices: np.ndarray
    triangles: np.ndarray

    def __init__(
        self, vertices: ArrayLike, triangles: ArrayLike, obstacles: Iterable[Domain] = ()
    ) -> None:
        self.vertices = real_array("vertices", vertices, "n", "3").astype(float)
        self.triangles = regular_array("triangles", triangles)
        if self.vertices.shape[1] != 3:
            raise InputError(f"vertices must have shape (n, 3), not {self.vertices.shape}")
        if (
            self.triangles.shape[1:] != (3,)
            or self.triangles.dtype.kind not in "iu"
            or not np.isin(self.triangles, np.arange(len(self.vertices))).all()
        ):
            raise InputError("triangles must have shape (m, 3), and hold indices of the vertices")
        self._check_closed()
        super().__init__(obstacles)

    @classmethod
    def from_stl(cls, path: PathName, scale: float = 1, obstacles: Iterable[Domain] = ()) -> Self:
        """From an STL file, which holds no unit: its lengths are multiplied by `scale`."""
        check_positive("scale", scale)
        try:
            import trimesh
        except ImportError:
            raise InputError(
                f"{path}: reading STL needs trimesh: install this package with its extra [stl]"
            ) from None
        try:
            with Path(path).open("rb") as file:
                mesh = trimesh.load_mesh(file, file_type="stl")
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        except Exception as error:  # The library has no error of its own.
            raise InputError(f"{path}: not an STL file, or a damaged one ({error})") from None
        if len(mesh.faces) == 0:
            raise InputError(f"{path}: holds no triangles: it is cut short, or not an STL file")
        try:
            return cls(scale * np.array(mesh.vertices), np.array(mesh.faces), obstacles)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def _check_closed(self) -> None:
        sides = np.sort(self.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
        edges, counts = np.unique(sides[sides[:, 0] != sides[:, 1]], axis=0, return_counts=True)
        if (open_edges := edges[counts % 2 == 1]).size:
            start, end = self.vertices[open_edges[0]].round(9).tolist()
            raise InputError(
                f"the surface is not closed, so it has no inside: {len(open_edges)} edges lack a "
                f"second triangle, the first from {start} to {end}"
            )
        if len(edges) == 0 or not np.ptp(self.vertices, axis=0).all():
            raise InputError("the surface encloses no volume")

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.vertices.min(axis=0), self.vertices.max(axis=0)

    def _encloses(self, points: np.ndarray) -> np.ndarray:
        """A ray along z from a point inside crosses an odd number of triangles."""
        import shapely

        inside = self._in_bounds(points)
        if not inside.any():
            return inside
        starts = points[inside].astype(float)
        starts[:, :2] += RAY_OFFSET * np.ptp(self.vertices[:, :2], axis=0)
        corners = self.vertices[self.triangles]
        boxes = shapely.box(*corners[..., :2].min(axis=1).T, *corners[..., :2].max(axis=1).T)
        ray, triangle = shapely.STRtree(boxes).query(shapely.points(starts[:, :2]))
        x, y, z = np.moveaxis(corners[triangle] - starts[ray, None], 2, 0)
        # Twice the area that each side spans with the ray: the weight of the opposite corner.
        areas = np.roll(x * np.roll(y, -1, axis=1) - y * np.roll(x, -1, axis=1), -1, axis=1)
        heights = (areas * z).sum(axis=1)
        crosses = ((areas > 0).all(1) & (heights > 0)) | ((areas < 0).all(1) & (heights < 0))
        inside[inside] = np.bincount(ray[crosses], minlength=len(starts)) % 2 == 1
        return inside

    def _enclosed_measure(self) -> float:
        return self._counted_measure()

    def _enclosing_boundary(self, spacing: float) -> Boundary:
        return boundaries.of_triangles(self.vertices[self.triangles], self._encloses, spacing)


@dataclass(init=False, eq=False)
class Moving(Domain):
    """An obstacle that moves: `shape` is turned about `pivot`, and then shifted.

    times: (n,), on the particles' clock. The pose is linear between them. Velocities and
        accelerations are those of a cubic spline through the poses.
    shifts: (n, dim).
    angles: (n,) in radians, anticlockwise about z; or in 3D (n, 3), rotation vectors.
    pivot: (dim,), the origin by default.
    length_unit: that of the shifts, if known. It is checked against the particles'.

    Asked without a time, it is the part that the body never leaves.
    """

    kind = "moving"
    moves = True

    shape: Domain
    times: np.ndarray
    shifts: np.ndarray
    angles: np.ndarray | None
    pivot: np.ndarray
    length_unit: str

    def __init__(
        self,
        shape: Domain,
        times: ArrayLike,
        shifts: ArrayLike,
        angles: ArrayLike | None = None,
        *,
        pivot: ArrayLike | None = None,
        length_unit: str = "",
        obstacles: Iterable[Domain] = (),
    ) -> None:
        if not isinstance(shape, Domain) or shape.moves or shape.moving_bodies:
            raise InputError(f"what moves must be a fixed shape such as a Ball, not {shape!r}")
        if tuple(obstacles):
            raise InputError("a moving body has no obstacles of its own: give them to its shape")
        self.shape, self.times, dim = shape, increasing_times(times), shape.dim
        self.shifts = _shaped("shifts", shifts, (len(self.times), dim))
        self.pivot = np.zeros(dim) if pivot is None else _shaped("pivot", pivot, (dim,))
        self.angles, self.length_unit = None, length_unit
        if angles is not None:
            if dim not in (2, 3):
                raise InputError(f"a {dim}D body cannot turn")
            vectors = dim == 3 and regular_array("angles", angles).ndim == 2
            self.angles = _shaped("angles", angles, self.shifts.shape if vectors else (len(self),))
        super().__init__()

    def __len__(self) -> int:
        return len(self.times)

    def check_covers(self, times: np.ndarray) -> None:
        """Refuse times beyond those of the motion, by more than printing would round them."""
        first, last = self.times[[0, -1]]
        slack = 1e-3 * (last - first) / len(self)
        if times.min() < first - slack or times.max() > last + slack:
            raise InputError(
                f"the body's motion runs from t = {first:g} to {last:g}, which does not cover the "
                f"times from {times.min():g} to {times.max():g}: give it for the whole record, on "
                "the same clock and in the same unit"
            )

    def covers(self, points: np.ndarray, time: float) -> np.ndarray:
        """Whether each of `points`, (n, dim or more), is in the body at that time: (n,)."""
        offsets = points[:, : self.dim] - self._shift(time) - self.pivot
        if self.angles is not None:
            offsets = offsets @ self._rotation(time)
        return self.shape.contains(offsets + self.pivot)

    def boundary(self, spacing: float, time: float | None = None) -> Boundary:
        if time is None:
            raise InputError("the boundary of a moving body needs a time")
        at_rest = self.shape.boundary(spacing)
        turn = np.eye(self.dim) if self.angles is None else self._rotation(time).T
        points = (at_rest.points - self.pivot) @ turn + self.pivot + self._shift(time)
        return Boundary(points, at_rest.normals @ turn, at_rest.areas, self.velocity(points, time))

    @property
    def volume(self) -> float:
        return self.shape.measure

    def velocity(self, points: np.ndarray, time: float) -> np.ndarray:
        return self._rate(points, time, 1, self._spin(time, 1))

    def acceleration(self, points: np.ndarray, time: float) -> np.ndarray:
        spin = self._spin(time, 1)
        return self._rate(points, time, 2, self._spin(time, 2) + spin @ spin)

    def _rate(self, points: np.ndarray, time: float, order: int, turn: np.ndarray) -> np.ndarray:
        """A derivative of the shift, plus the matrix `turn` times each point's arm."""
        rates = np.zeros(points.shape)
        if len(self) > 1:
            arms = points[:, : self.dim] - self.pivot - self._shift(time)
            rates[:, : self.dim] = self._shift_spline(time, order) + arms @ turn.T
        return rates

    def _spin(self, time: float, order: int) -> np.ndarray:
        """The cross product with the angular velocity (order 1) or acceleration, as a matrix."""
        if self.angles is None or len(self) == 1:
            return np.zeros((self.dim, self.dim))
        rate = self._angle_spline(time, order)
        # SciPy gives the rates of a rotation in the body's frame.
        vector = [0, 0, rate] if self.angles.ndim == 1 else self._angle_spline(time).apply(rate)
        return np.cross(np.eye(3), vector)[: self.dim, : self.dim]

    @cached_property
    def _shift_spline(self) -> Any:
        return scipy.interpolate.CubicSpline(self.times, self.shifts)

    @cached_property
    def _angle_spline(self) -> Any:
        assert self.angles is not None
        if self.angles.ndim == 1:
            return scipy.interpolate.CubicSpline(self.times, _unwrapped(self.angles))
        rotations = scipy.spatial.transform
        return rotations.RotationSpline(self.times, rotations.Rotation.from_rotvec(self.angles))

    def _shift(self, time: float) -> np.ndarray:
        return np.array([np.interp(time, self.times, along) for along in self.shifts.T])

    def _rotation(self, time: float) -> np.ndarray:
        assert self.angles is not None
        rotations = scipy.spatial.transform
        if self.angles.ndim == 1:
            angle = np.interp(time, self.times, _unwrapped(self.angles))
            return rotations.Rotation.from_rotvec([0, 0, angle]).as_matrix()[: self.dim, : self.dim]
        place = np.interp(time, self.times, np.arange(len(self)))
        ends = rotations.Rotation.from_rotvec(self.angles[[int(place), int(np.ceil(place))]])
        return rotations.Slerp([0, 1], ends)(place % 1).as_matrix()

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = self.shape.bounds
        if self.angles is not None:
            reach = np.linalg.norm(np.maximum(abs(lower - self.pivot), abs(upper - self.pivot)))
            lower, upper = self.pivot - reach, self.pivot + reach
        return lower + self.shifts.min(axis=0), upper + self.shifts.max(axis=0)

    @property
    def dim(self) -> int:
        return self.shape.dim

    def _encloses(self, points: np.ndarray) -> np.ndarray:
        covered = np.flatnonzero(self._in_bounds(points))
        moves = self.shifts if self.angles is None else np.column_stack([self.shifts, self.angles])
        extremes = self.times[np.unique([moves.argmin(axis=0), moves.argmax(axis=0)])]
        others = np.random.default_rng(0).uniform(self.times[0], self.times[-1], SAMPLED_POSES)
        for time in (*extremes, *others):
            if covered.size:
                covered = covered[self.covers(points[covered], time)]
        inside = np.zeros(len(points), bool)
        inside[covered] = True
        return inside

    def _enclosed_measure(self) -> float:
        return self._counted_measure()


def _shaped(name: str, values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    array = real_array(name, values, *map(str, shape)).astype(float)
    if array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    return array


def _unwrapped(angles: np.ndarray) -> np.ndarray:
    """An encoder's angles start again after each turn. Coarse steps of a whole turn are meant."""
    steps = np.abs(np.diff(angles))
    wraps = steps.size > 2 and np.ptp(angles) <= 2 * pi and np.median(steps) < pi / 2
    return np.unwrap(angles) if wraps else angles
