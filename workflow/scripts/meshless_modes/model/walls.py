"""The walls of a domain: its obstacles, and those of its faces that are declared walls."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshless_modes.model import boundaries
from meshless_modes.model.boundaries import Boundary
from meshless_modes.model.domains import FACES, Box, Domain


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
