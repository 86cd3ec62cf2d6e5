"""Points of the walls, which a patch beside them takes as more measurements."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from meshless_modes.fitting.kriging.covariance import ABSENT, Covariance
from meshless_modes.fitting.mean import mean_at
from meshless_modes.fitting.walls.conditions import WallConditions
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.boundaries import Boundary
from meshless_modes.support.simd import LANES

# By dimension, in distances between particles: a patch's 16 then span the nodes that it predicts.
SPACINGS = {2: 0.35, 3: 0.7}


@dataclass(frozen=True)
class WallPoints:
    """The 16 nearest to each patch.

    offsets, from its centre: (n_patches, dim, 16). normals, values: (n_patches, n_components, 16).
    present, slips: (n_patches, 1, 16): whether it is within reach, and whether the fluid slips.
    """

    offsets: np.ndarray
    normals: np.ndarray
    values: np.ndarray
    present: np.ndarray
    slips: np.ndarray

    def __getitem__(self, patches: np.ndarray) -> Self:
        return type(self)(*(member[patches] for member in vars(self).values()))

    def as_measured(
        self, covariance: Covariance, values: np.ndarray, unit: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The solver's values, noise and normals, for `values` whose components are over `unit`."""
        normals = self.normals * unit
        normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-300)
        values = values / unit * self.present
        values = np.where(self.slips, normals * (normals * values).sum(1, keepdims=True), values)
        across, sticking, slipping = covariance.wall_nuggets
        along = np.where(self.slips, slipping, sticking)
        return values, np.where(self.present, along, ABSENT), normals * np.sqrt(along - across)


class WallSampler:
    """For particles `spacing` apart, whose `n_components` have had any `mean` taken off."""

    def __init__(
        self, walls: WallConditions, spacing: float, n_components: int, mean: Field | None
    ) -> None:
        self._walls, self._spacing = walls, SPACINGS[walls.domain.dim] * spacing
        self._lacking = [(0, 0), (0, n_components - walls.domain.dim)]
        self._mean_at = None if mean is None else mean_at(mean)

    def around(self, centres: np.ndarray, reaches: np.ndarray, time: float) -> WallPoints:
        """Those within `reaches`, (n_patches,), of `centres`, at a time of the run's own clock."""
        wall, sticks, values = self._at(time) if self._walls.moves else self._at_rest
        if len(wall) == 0:  # a body that has left the view
            wall, reaches = Boundary.at_rest(centres[:1], np.zeros(1), 0.0), 0 * reaches
            sticks, values = np.zeros(1, bool), np.pad(wall.velocities, self._lacking)
        distances, near = scipy.spatial.KDTree(wall.points).query(
            centres, LANES, distance_upper_bound=reaches.max()
        )
        near, present = near % len(wall), (distances < reaches[:, None])[..., None]
        offsets, normals = wall.points[near] - centres[:, None], np.pad(wall.normals, self._lacking)
        members = offsets, normals[near], values[near], present, ~sticks[near, None]
        return WallPoints(*((member * present).swapaxes(1, 2) for member in members))

    @cached_property
    def _at_rest(self) -> tuple[Boundary, np.ndarray, np.ndarray]:
        return self._at(None)

    def _at(self, time: float | None) -> tuple[Boundary, np.ndarray, np.ndarray]:
        wall, sticks = self._walls.sample(self._spacing, time)
        values = np.pad(wall.velocities, self._lacking)
        return wall, sticks, values - self._mean_at(wall.points) if self._mean_at else values
