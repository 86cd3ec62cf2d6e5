"""The walls of a domain: its obstacles, and those of its faces that are declared walls."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from meshless_modes.model.geometry import boundaries
from meshless_modes.model.geometry.boundaries import Boundary
from meshless_modes.model.geometry.domains import FACES, Box, Domain

# A wall is searched at this many points, by whether it moves, and at no fewer in the reach.
SEARCHED_POINTS, SEARCHED_IN_REACH = {False: 20_000, True: 2000}, 8


@dataclass(frozen=True)
class Wall:
    """An obstacle of `domain`, which is then its `body`, or the face that `name` gives."""

    domain: Domain
    name: str
    body: Domain | None = None

    @property
    def moves(self) -> bool:
        return self.body is not None and self.body.moves

    def sample(self, spacing: float, time: float | None = None) -> Boundary:
        """Where it touches the fluid, at most about `spacing` apart. Normals point into the fluid.

        Without a time, the fluid is all that is ever fluid. A wall that moves needs a time.
        """
        lower, upper = self.domain.bounds
        if self._nearby_body is None:
            whole = boundaries.of_face(lower, upper, FACES.index(self.name), spacing).flipped()
        else:
            whole = self._nearby_body.boundary(spacing, time).extruded(lower, upper, spacing)
        beside = whole.points + spacing / 4 * whole.normals
        if time is None:
            return whole[self.domain.contains(beside)]
        return whole[self.domain.fluid(beside, time)[0]]

    def nearest(
        self, points: np.ndarray, reach: float, time: float | None = None
    ) -> tuple[np.ndarray, Boundary]:
        """Each point's distance, (n,), infinite beyond `reach`; and the element nearest to it."""
        wall = self.sample(spacing := reach / SEARCHED_IN_REACH, time)
        if len(wall) == 0:
            return np.full(len(points), np.inf), Boundary.at_rest(points, np.zeros(1), 0.0)
        # By powers of two, so that a body in motion is sampled in few ways.
        halvings = int(
            np.log2(SEARCHED_POINTS[self.moves] / len(wall)) / max(self.domain.dim - 1, 1)
        )
        if halvings > 0:
            wall = self.sample(spacing := spacing / 2 ** min(halvings, 4), time)
        tree = scipy.spatial.KDTree(wall.points, balanced_tree=False, compact_nodes=False)
        distances, found = tree.query(points, distance_upper_bound=reach)
        feet = wall[found % len(wall)]
        # Close to the wall, the way to its nearest element is mostly along it.
        heights = np.abs(np.einsum("nc,nc->n", points - feet.points, feet.normals))
        return np.maximum(heights, distances - spacing), feet

    @cached_property
    def _nearby_body(self) -> Domain | None:
        """A floor may be given as a box that is far larger than the domain."""
        if not isinstance(body := self.body, Box):
            return body
        lower, upper = (corner[: body.dim] for corner in self.domain.bounds)
        lower, upper = np.maximum(body.lower, lower), np.minimum(body.upper, upper)
        if (lower > upper).any():
            return body
        # One that only touches the domain keeps its thickness.
        thin = lower == upper
        lower, upper = np.where(thin, body.lower, lower), np.where(thin, body.upper, upper)
        return Box(lower, upper, body.obstacles)


def walls_of(domain: Domain) -> list[Wall]:
    """The obstacles in their order, as "obstacle 0" and so on, and then the faces, such as "y-"."""
    bodies = [Wall(domain, f"obstacle {at}", body) for at, body in enumerate(domain.obstacles)]
    return bodies + [Wall(domain, face) for face in getattr(domain, "walls", ())]
