"""The region that the fluid fills: where centres go and integrals run."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from math import gamma, pi
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from meshless_modes.model.geometry import boundaries
from meshless_modes.model.geometry.boundaries import Boundary
from meshless_modes.support.errors import (
    InputError,
    check_choice,
    check_positive,
    point_array,
    real_array,
)
from meshless_modes.support.hdf5 import Stored

# Cells in the count that measures what obstacles take away, good to about 1e-4 of the domain.
MEASURE_CELLS = 2**20
# A domain that fills less of its bounding box than this is taken for a mistake.
SMALLEST_FILL = 1e-4
FACES = ("x-", "x+", "y-", "y+", "z-", "z+")


def ball_measure(radius: float, dim: int) -> float:
    """The area of a disc, or the volume of a ball."""
    return pi ** (dim / 2) / gamma(dim / 2 + 1) * radius**dim


def radius_holding(count: float, n_particles: float, domain: "Domain") -> float:
    """The radius of a ball that holds `count` on average, of `n_particles` spread over `domain`."""
    share = count * domain.measure / n_particles
    return float((share / ball_measure(1, domain.dim)) ** (1 / domain.dim))


@dataclass(init=False, eq=False)
class Domain(Stored, ABC):
    """A shape less its obstacles. A 2D obstacle in a 3D domain extends along the third axis."""

    moves: ClassVar[bool] = False

    obstacles: tuple["Domain", ...]

    def __init__(self, obstacles: Iterable["Domain"] = ()) -> None:
        self.obstacles = tuple(obstacles)
        for obstacle in self.obstacles:
            if not isinstance(obstacle, Domain) or obstacle.dim > self.dim:
                raise InputError(
                    f"an obstacle must be a Box, Ball or Polygon of at most {self.dim} dimensions, "
                    f"or a Cylinder, Surface or Moving, not {obstacle!r}"
                )
            if obstacle.moving_bodies:
                raise InputError(
                    "only the domain's own obstacles can move, not those of an obstacle"
                )

    @property
    @abstractmethod
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper corners of the bounding box, each (dim,)."""

    @abstractmethod
    def _encloses(self, points: np.ndarray) -> np.ndarray:
        """Whether each point lies in the shape, obstacles aside."""

    @abstractmethod
    def _enclosed_measure(self) -> float:
        """The shape's area or volume, obstacles aside."""

    def _enclosing_boundary(self, spacing: float) -> Boundary:
        """The shape's surface, obstacles aside. A mask of cells has none that could be a wall."""
        return Boundary.at_rest(np.empty((0, self.dim)), np.zeros(self.dim), 0.0)

    @property
    def dim(self) -> int:
        return len(self.bounds[0])

    def boundary(self, spacing: float, time: float | None = None) -> Boundary:
        """Its surface as a body, at most about `spacing` apart. The normals point out of it."""
        if spacing not in self._boundaries:
            outer = self._enclosing_boundary(spacing)
            parts = [outer]
            if self.obstacles:
                parts = [outer[self.contains(outer.points - spacing / 4 * outer.normals)]]
            for hole in self.obstacles:
                inner = hole.boundary(spacing).extruded(*self.bounds, spacing).flipped()
                parts.append(inner[self.contains(inner.points - spacing / 4 * inner.normals)])
            self._boundaries[spacing] = Boundary.join(parts)
        return self._boundaries[spacing]

    @cached_property
    def _boundaries(self) -> dict[float, Boundary]:
        return {}

    @property
    def volume(self) -> float:
        """That of the shape as a body, whether it moves or not. In 2D it is an area."""
        return self.measure

    def velocity(self, points: np.ndarray, time: float) -> np.ndarray:
        """That of `points`, (n, dim or more), if they moved with it as a rigid body."""
        return np.zeros(points.shape)

    def acceleration(self, points: np.ndarray, time: float) -> np.ndarray:
        """As `velocity`."""
        return np.zeros(points.shape)

    def contains(self, points: ArrayLike) -> np.ndarray:
        """Whether each of `points`, (n, dim), is ever in the fluid: (n,) booleans."""
        points = np.asarray(points)
        inside = self._encloses(points)
        for obstacle in self.obstacles:
            inside &= ~obstacle.contains(points[:, : obstacle.dim])
        return inside

    @property
    def moving_bodies(self) -> list[Any]:
        """The obstacles that are `Moving`."""
        return [obstacle for obstacle in self.obstacles if obstacle.moves]

    def fluid(self, points: ArrayLike, times: ArrayLike) -> np.ndarray:
        """Whether each of `points`, (n, dim), is in the fluid at each time: (n_t, n) booleans."""
        points, times = point_array(points, self.dim), np.atleast_1d(np.asarray(times, float))
        marks = np.tile(self.contains(points), (len(times), 1))
        for body in self.moving_bodies:
            body.check_covers(times)
            for row, time in zip(marks, times, strict=True):
                row &= ~body.covers(points, time)
        return marks

    @cached_property
    def measure(self) -> float:
        """The fluid's area in 2D, its volume in 3D."""
        if not self.obstacles:
            return self._enclosed_measure()
        probes = self._probes_of_box()
        fluid = self.contains(probes).sum()
        if fluid == 0:
            raise InputError("the obstacles cover the whole domain")
        return self._enclosed_measure() * float(fluid / self._encloses(probes).sum())

    def _counted_measure(self) -> float:
        """`_enclosed_measure`, for a shape that has no formula for it."""
        lower, upper = self.bounds
        return float(np.prod(upper - lower) * self._encloses(self._probes_of_box()).mean())

    def _probes_of_box(self) -> np.ndarray:
        # An additive recurrence, whose points do not line up with straight edges as a grid's do.
        steps = np.sqrt([2, 3, 5, 7, 11, 13][: self.dim])
        return self._from_unit_box(np.arange(1, MEASURE_CELLS + 1)[:, None] * steps % 1)

    def fill(self, count: int, draw: Callable[[int], np.ndarray]) -> np.ndarray:
        """The first `count` points in the fluid, (count, dim), of those that `draw` proposes.

        `draw(n)` gives the next n points of a sequence in the unit box, (n, dim).
        """
        lower, upper = self.bounds
        share = self.measure / np.prod(upper - lower)
        if share < SMALLEST_FILL:
            raise InputError(f"the domain fills only {share:.1e} of its bounding box")
        points = np.empty((0, self.dim))
        while len(points) < count:
            proposed = self._from_unit_box(draw(int(1.02 * (count - len(points)) / share) + 8))
            points = np.concatenate([points, proposed.compress(self.contains(proposed), axis=0)])
        return points[:count]

    def random_points(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Uniform over the fluid: (count, dim)."""
        return self.fill(count, lambda n: random.random((n, self.dim)))

    def _from_unit_box(self, points: np.ndarray) -> np.ndarray:
        lower, upper = self.bounds
        return lower + points * (upper - lower)

    def _in_bounds(self, points: np.ndarray) -> np.ndarray:
        inside = np.ones(len(points), bool)
        for column, lower, upper in zip(points.T, *self.bounds, strict=True):
            # Positions on an edge may have been rounded to float32.
            slack = 1e-7 * max(abs(lower), abs(upper)) if points.dtype == np.float32 else 0
            inside &= (column >= lower - slack) & (column <= upper + slack)
        return inside


@dataclass(init=False, eq=False)
class Box(Domain):
    """A rectangle or cuboid between the corners `lower` and `upper`, each (dim,).

    walls: the faces that are walls at rest, such as ["y-", "y+"] for the lower and upper in y.
    """

    kind = "box"

    lower: np.ndarray
    upper: np.ndarray
    walls: tuple[str, ...] = ()

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        obstacles: Iterable[Domain] = (),
        *,
        walls: Iterable[str] = (),
    ) -> None:
        self.lower = real_array("lower", lower, "dim").astype(float)
        self.upper = real_array("upper", upper, "dim").astype(float)
        if self.lower.shape != self.upper.shape or not (self.lower < self.upper).all():
            corners = f"{self.lower.tolist()} and {self.upper.tolist()}"
            raise InputError(f"a box needs lower < upper on every axis, not {corners}")
        listed = isinstance(walls, Iterable) and not isinstance(walls, str)
        named, faces = list(walls) if listed else [walls], FACES[: 2 * self.dim]
        for face in named:
            check_choice("a wall", face, faces)
        self.walls = tuple(face for face in faces if face in named)
        super().__init__(obstacles)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.lower, self.upper

    def _encloses(self, points: np.ndarray) -> np.ndarray:
        return self._in_bounds(points)

    def _enclosed_measure(self) -> float:
        return float(np.prod(self.upper - self.lower))

    def _enclosing_boundary(self, spacing: float) -> Boundary:
        faces = range(2 * self.dim)
        return Boundary.join(boundaries.of_face(*self.bounds, face, spacing) for face in faces)


@dataclass(init=False, eq=False)
class Ball(Domain):
    """A disc or sphere around `centre`, (dim,)."""

    kind = "ball"

    centre: np.ndarray
    radius: float

    def __init__(self, centre: ArrayLike, radius: float, obstacles: Iterable[Domain] = ()):
        check_positive("radius", radius)
        self.centre = real_array("centre", centre, "dim").astype(float)
        self.radius = float(radius)
        super().__init__(obstacles)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.centre - self.radius, self.centre + self.radius

    def _encloses(self, points: np.ndarray) -> np.ndarray:
        return ((points - self.centre) ** 2).sum(axis=1) <= self.radius**2

    def _enclosed_measure(self) -> float:
        return ball_measure(self.radius, self.dim)

    def _enclosing_boundary(self, spacing: float) -> Boundary:
        return boundaries.of_ball(self.centre, self.radius, spacing)


@dataclass(init=False, eq=False)
class Polygon(Domain):
    """A 2D outline through `vertices`, (n, 2), in either direction. It may be concave."""

    kind = "polygon"

    vertices: np.ndarray

    def __init__(self, vertices: ArrayLike, obstacles: Iterable[Domain] = ()):
        self.vertices = real_array("vertices", vertices, "n", "2").astype(float)
        if self.vertices.shape[1] != 2 or len(self.vertices) < 3:
            raise InputError(f"a polygon needs 3 or more 2D vertices, not {self.vertices.shape}")
        if not self._outline.is_valid:
            raise InputError(
                "the polygon crosses itself or has no area: list its vertices in order"
            )
        super().__init__(obstacles)

    @cached_property
    def _outline(self) -> Any:
        import shapely

        return shapely.Polygon(self.vertices)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.vertices.min(axis=0), self.vertices.max(axis=0)

    def _encloses(self, points: np.ndarray) -> np.ndarray:
        import shapely

        # A prepared geometry builds its index on first use and cannot be shared between threads.
        outline = shapely.polygons(self.vertices)
        shapely.prepare(outline)
        inside = self._in_bounds(points)
        inside[inside] = shapely.intersects_xy(outline, *points.compress(inside, axis=0).T)
        return inside

    def _enclosed_measure(self) -> float:
        return float(self._outline.area)

    def _enclosing_boundary(self, spacing: float) -> Boundary:
        anticlockwise = self.vertices if self._outline.exterior.is_ccw else self.vertices[::-1]
        return boundaries.of_polygon(anticlockwise, spacing)
