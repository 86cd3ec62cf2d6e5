"""Points on the boundaries of shapes, with normals and areas: the midpoint rule for each."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from math import ceil, pi, prod
from typing import Self

import numpy as np

from meshless_modes.support.errors import InputError

FEWEST_ON_CIRCLE = 12
# No element of a polygon's outline runs round a vertex that turns by more than this.
CORNER = pi / 6
GOLDEN_ANGLE = pi * (3 - 5**0.5)


@dataclass(frozen=True)
class Boundary:
    """Elements of a surface.

    points, normals, velocities: (n, dim). areas: (n,), which in 2D are lengths.
    """

    points: np.ndarray
    normals: np.ndarray
    areas: np.ndarray
    velocities: np.ndarray

    @classmethod
    def at_rest(cls, points: np.ndarray, normals: np.ndarray, areas: np.ndarray | float) -> Self:
        normals = np.broadcast_to(normals, points.shape).astype(float)
        return cls(points, normals, np.full(len(points), areas), np.zeros(points.shape))

    @classmethod
    def join(cls, parts: Iterable[Self]) -> Self:
        members = zip(*(part._members() for part in parts), strict=True)
        return cls(*map(np.concatenate, members))

    def _members(self) -> list[np.ndarray]:
        return [getattr(self, field.name) for field in fields(self)]

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, rows: np.ndarray | slice) -> Self:
        return type(self)(*(member[rows] for member in self._members()))

    def flipped(self) -> Self:
        return type(self)(self.points, -self.normals, self.areas, self.velocities)

    def extruded(self, lower: np.ndarray, upper: np.ndarray, spacing: float) -> Self:
        """Along the axes that it lacks of a box with these corners."""
        dim = self.points.shape[1]
        if dim == len(lower):
            return self
        places, length = _midpoints(lower[dim], upper[dim], spacing)
        layers = self[np.repeat(np.arange(len(self)), len(places))]
        return type(self)(
            np.column_stack([layers.points, np.tile(places, len(self))]),
            np.pad(layers.normals, [(0, 0), (0, 1)]),
            layers.areas * length,
            np.pad(layers.velocities, [(0, 0), (0, 1)]),
        ).extruded(lower, upper, spacing)


def _midpoints(lower: float, upper: float, spacing: float) -> tuple[np.ndarray, float]:
    """Those of equal cells no longer than `spacing`, and the cells' length."""
    count = max(ceil((upper - lower) / spacing - 1e-9), 1)
    return lower + (np.arange(count) + 0.5) * (upper - lower) / count, (upper - lower) / count


def of_face(lower: np.ndarray, upper: np.ndarray, face: int, spacing: float) -> Boundary:
    """One face of a box. Faces count from the lower and upper ones across the first axis."""
    axis, is_upper = divmod(face, 2)
    cells = [_midpoints(low, high, spacing) for low, high in zip(lower, upper, strict=True)]
    cells[axis] = (upper if is_upper else lower)[[axis]], 1.0
    lines, lengths = zip(*cells, strict=True)
    points = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(lower))
    normal = np.eye(len(lower))[axis] * (1 if is_upper else -1)
    return Boundary.at_rest(points, normal, prod(lengths))


def of_ball(centre: np.ndarray, radius: float, spacing: float) -> Boundary:
    if len(centre) == 1:
        normals, area = np.array([[-1.0], [1.0]]), 2.0
    elif len(centre) == 2:
        area = 2 * pi * radius
        angles, _ = _midpoints(0, 2 * pi, min(spacing / radius, 2 * pi / FEWEST_ON_CIRCLE))
        normals = np.column_stack([np.cos(angles), np.sin(angles)])
    elif len(centre) == 3:
        area = 4 * pi * radius**2
        heights, _ = _midpoints(0, 1, min(2 * spacing**2 / area, 4 / FEWEST_ON_CIRCLE**2))
        angles, rims = GOLDEN_ANGLE * np.arange(len(heights)), np.sqrt(1 - heights**2)
        half = np.column_stack([rims * np.cos(angles), rims * np.sin(angles), heights])
        # Each point has its opposite, so that an even pressure gives no force.
        normals = np.concatenate([half, -half])
    else:
        raise InputError(f"a ball in {len(centre)} dimensions cannot be a wall")
    return Boundary.at_rest(centre + radius * normals, normals, area / len(normals))


def of_cylinder(start: np.ndarray, end: np.ndarray, radius: float, spacing: float) -> Boundary:
    length, origin = float(np.linalg.norm(end - start)), np.zeros(2)
    parts = [of_ball(origin, radius, spacing).extruded(np.zeros(3), np.full(3, length), spacing)]
    radii, width = _midpoints(0, radius, spacing)
    for ring in (of_ball(origin, one, spacing) for one in radii):
        for height, sign in ((0, -1), (length, 1)):
            points = np.column_stack([ring.points, np.full(len(ring), height)])
            parts.append(Boundary.at_rest(points, np.array([0, 0, sign]), width * ring.areas))
    upright, axis = Boundary.join(parts), (end - start) / length
    frame = np.vstack([np.linalg.svd(axis[None])[2][1:], axis])
    return Boundary.at_rest(start + upright.points @ frame, upright.normals @ frame, upright.areas)


def of_polygon(outline: np.ndarray, spacing: float) -> Boundary:
    """Chords of equal arcs between the corners of an anticlockwise `outline`, (n, 2)."""
    corners = outline[:, 0] + 1j * outline[:, 1]
    corners = corners[corners != np.roll(corners, 1)]
    corners = np.r_[corners, corners[0]]
    sides = np.diff(corners)
    passed = np.r_[0, np.abs(sides).cumsum()]
    cuts = passed[np.r_[True, np.abs(np.angle(sides[1:] / sides[:-1])) > CORNER, True]]
    spacing = min(spacing, passed[-1] / FEWEST_ON_CIRCLE)
    parts = []
    for places, length in map(_midpoints, cuts[:-1], cuts[1:], [spacing] * len(cuts)):
        before, points, after = (
            np.interp(places + step * length, passed, corners) for step in (-0.5, 0, 0.5)
        )
        lengths = np.abs(after - before)
        normals = -1j * (after - before) / lengths
        as_pairs = (np.column_stack([one.real, one.imag]) for one in (points, normals))
        parts.append(Boundary.at_rest(next(as_pairs), next(as_pairs), lengths))
    return Boundary.join(parts)


def of_triangles(
    corners: np.ndarray, encloses: Callable[[np.ndarray], np.ndarray], spacing: float
) -> Boundary:
    """A closed surface, whose triangles, (m, 3 corners, 3), may be of any size and face any way."""
    size = np.ptp(corners, axis=(0, 1)).max()
    spacing = min(spacing, size / 4)
    corners = corners[np.linalg.norm(_vector_areas(corners), axis=1) > 0]
    vectors = _vector_areas(corners)
    lifts = 1e-7 * size * vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    inward = encloses(corners.mean(axis=1) + lifts)
    corners = _bisected(np.where(inward[:, None, None], corners[:, ::-1], corners), spacing / 2)

    # The triangles in a cell that face the same way make one element.
    centres, vectors = corners.mean(axis=1), _vector_areas(corners)
    areas, facing = np.linalg.norm(vectors, axis=1), np.hstack([vectors, -vectors]).argmax(axis=1)
    keys = np.column_stack([(centres - centres.min(axis=0)) // spacing, facing])
    elements = np.unique(keys, axis=0, return_inverse=True)[1].ravel()

    def summed(values: np.ndarray) -> np.ndarray:
        return np.column_stack([np.bincount(elements, column) for column in values.T])

    points, vectors = summed(areas[:, None] * centres) / summed(areas[:, None]), summed(vectors)
    areas = np.linalg.norm(vectors, axis=1)
    return Boundary.at_rest(points, vectors / areas[:, None], areas)


def _vector_areas(corners: np.ndarray) -> np.ndarray:
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2


def _bisected(corners: np.ndarray, longest: float) -> np.ndarray:
    """Triangles with no side over `longest`, each facing as the one that it was cut from."""
    done = []
    while len(corners):
        sides = np.linalg.norm(corners - np.roll(corners, -1, axis=1), axis=2)
        large = sides.max(axis=1) > longest
        done.append(corners[~large])
        order = (sides[large].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(corners[large], order[..., None], axis=1).swapaxes(0, 1)
        corners = np.concatenate(
            [np.stack(one, 1) for one in ((a, (a + b) / 2, c), ((a + b) / 2, b, c))]
        )
    return np.concatenate(done)
