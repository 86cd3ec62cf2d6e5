"""The condition on each wall, as held-out tracks near it show it.

The normal and the tangential velocity, relative to the wall, are judged in turn. One vanishes at
the wall if it falls off towards it, or if the wall predicts the nearest tracks better than their
neighbours do. The second test is the one that noise does not fail.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from meshless_modes.fitting.lattices import Resolution
from meshless_modes.fitting.validation.holdout import spread_snapshots
from meshless_modes.fitting.validation.neighbours import NeighbourPredictor
from meshless_modes.model.geometry.boundaries import Boundary
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.geometry.walls import Wall, walls_of
from meshless_modes.model.particles import Particles
from meshless_modes.model.quantities import names_a_velocity, velocity_components
from meshless_modes.readers.raw import units
from meshless_modes.support.hdf5 import Stored
from meshless_modes.support.kinds import passing

NO_SLIP, SLIP, NONE = "no slip", "slip", "none"
SAMPLED_PARTICLES, MOST_SNAPSHOTS = 200_000, 200
# The nearest particles are those within a tenth of a spacing. For the sake of their number, they
# may be up to a whole one away.
NEAR, FURTHEST, FEWEST = 0.1, 1.0, 40
# At two to four times their distance, a velocity that vanishes has this many times their rms.
GROWTH = 2
TRIMMED = 0.98  # larger squares count as this quantile, against outliers
NOTABLE_LEAK = 0.05  # of the rms speed


@passing
@dataclass(eq=False)
class WallConditions(Stored):
    """NO_SLIP, SLIP or NONE, by the name of each wall. It is false if no wall has a condition."""

    kind = "wall_conditions"

    domain: Domain
    conditions: dict[str, str]

    @classmethod
    def learn(cls, particles: Particles, resolution: Resolution) -> Self:
        """No wall is judged unless the values are a velocity."""
        domain, metadata = resolution.domain, particles.metadata
        if not walls_of(domain) or not _may_be_a_velocity(particles):
            return cls(domain, {})
        rows = min(SAMPLED_PARTICLES, MOST_SNAPSHOTS * particles.counts.mean())
        sample, conditions = particles.select(spread_snapshots(particles, rows)), {}
        for wall in walls_of(domain):
            conditions[wall.name], leak = _judged(wall, sample, resolution.spacing)
            # A vector with neither names nor tracks may be anything.
            if leak > NOTABLE_LEAK and (names_a_velocity(metadata) or sample.track_ids is not None):
                _warn_of_leak(wall, leak)
        return cls(domain, conditions)

    @cached_property
    def imposed(self) -> list[Wall]:
        """The walls that have a condition."""
        return [one for one in walls_of(self.domain) if self.conditions.get(one.name, NONE) != NONE]

    def __bool__(self) -> bool:
        return bool(self.imposed)

    @property
    def moves(self) -> bool:
        return any(wall.moves for wall in self.imposed)

    def sample(self, spacing: float, time: float | None = None) -> tuple[Boundary, np.ndarray]:
        """`Wall.sample` of all that have a condition, and a mask of the points with no slip."""
        parts = [wall.sample(spacing, time if self.moves else None) for wall in self.imposed]
        sticks = [self.conditions[wall.name] == NO_SLIP for wall in self.imposed]
        return Boundary.join(parts), np.repeat(sticks, list(map(len, parts)))

    def at_rest(self) -> Self:
        """Of the walls that do not move."""
        moving = {wall.name for wall in walls_of(self.domain) if wall.moves}
        fixed = {name: one for name, one in self.conditions.items() if name not in moving}
        return type(self)(self.domain, fixed)

    def distances(self, points: np.ndarray, reach: float) -> np.ndarray:
        """To the nearest of its walls, which must be at rest: (n,), infinite beyond `reach`."""
        walls = [wall for wall in walls_of(self.domain) if wall.name in self.conditions]
        return np.min([wall.nearest(points, reach)[0] for wall in walls], axis=0)

    def describe(self) -> list[str]:
        words = {NO_SLIP: "no slip", SLIP: "slip", NONE: "no condition"}
        names = {
            condition: [name for name, one in self.conditions.items() if one == condition]
            for condition in words
        }
        return [f"{words[one]} on {' and '.join(names[one])}" for one in words if names[one]]

    @property
    def settings(self) -> dict[str, Any]:
        return {"walls": self.conditions} if self.conditions else {}


def _may_be_a_velocity(particles: Particles) -> bool:
    metadata, count = particles.metadata, particles.n_components
    is_vector = len(velocity_components(metadata, count, particles.dim)) == count
    is_speed = "/" in metadata.value_unit and units.is_known(metadata.value_unit)
    is_unnamed = not (metadata.components or metadata.value_unit)
    return is_vector and (names_a_velocity(metadata) or is_speed or is_unnamed)


def _judged(wall: Wall, sample: Particles, spacing: float) -> tuple[str, float]:
    """The condition, and any flow through the wall, as a share of the rms speed."""
    distances, feet = _beside(wall, sample, spacing)
    if np.count_nonzero(distances < FURTHEST * spacing) < FEWEST:
        return NONE, 0.0
    reach = max(NEAR * spacing, np.partition(distances, FEWEST - 1)[FEWEST - 1])
    near, further = distances <= reach, (distances > 2 * reach) & (distances < 4 * reach)
    values = sample.values.rows[:].astype(float)
    lacking = [(0, 0), (0, sample.n_components - sample.dim)]
    relative, normals = values - np.pad(feet.velocities, lacking), np.pad(feet.normals, lacking)
    predictor = NeighbourPredictor.of(sample, near, ~near)

    at_wall = _mean_squares(relative[near], normals[near])
    holds = at_wall <= _mean_squares(predictor.misfits(values), normals[predictor.targets])
    holds |= GROWTH**2 * at_wall <= _mean_squares(relative[further], normals[further])
    if holds[0]:
        return NO_SLIP if holds[1] else SLIP, 0.0
    return NONE, float(at_wall[0] / max(np.square(values).sum(axis=1).mean(), at_wall[0])) ** 0.5


def _beside(wall: Wall, sample: Particles, spacing: float) -> tuple[np.ndarray, Boundary]:
    """`Wall.nearest` for every particle of the sample."""
    reach = 4 * FURTHEST * spacing
    if not wall.moves:
        return wall.nearest(sample.positions.rows[:], reach)
    found = [
        wall.nearest(points, reach, time)
        for points, time in zip(sample.positions, sample.clocks, strict=True)
    ]
    distances, feet = zip(*found, strict=True)
    return np.concatenate(distances), Boundary.join(feet)


def _mean_squares(vectors: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Of the normal and the tangential parts, (2,). Zeros if there are no vectors."""
    if len(vectors) == 0:
        return np.zeros(2)
    across = np.einsum("nc,nc->n", vectors, normals) ** 2
    squares = np.column_stack([across, np.square(vectors).sum(axis=1) - across]).clip(0)
    return np.minimum(squares, np.quantile(squares, TRIMMED, axis=0)).mean(axis=0)


def _warn_of_leak(wall: Wall, leak: float) -> None:
    name = f"the wall {wall.name}" if wall.body is None else wall.name
    motion = ", and the clock and units of its motion" if wall.moves else ""
    warnings.warn(
        f"the tracks beside {name} flow through it, at {leak:.0%} of the rms speed, so no "
        "condition is set on it. Unless it is porous or only masks a part of the view, check its "
        f"place and size{motion}",
        stacklevel=3,
    )
