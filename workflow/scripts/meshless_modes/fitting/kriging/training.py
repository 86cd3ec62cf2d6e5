"""The training sample: patches with a few tracks held out of each, to cross-validate a covariance.

They are spread evenly over the domain, so that sparse parts count as they do in the modes.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, is_dataclass, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
import scipy

from meshless_modes.fitting.kriging.covariance import Covariance
from meshless_modes.fitting.kriging.neighbourhoods import Neighbourhoods
from meshless_modes.fitting.kriging.walls import WallSampler
from meshless_modes.fitting.mean import fluctuations
from meshless_modes.fitting.validation.holdout import track_draws
from meshless_modes.fitting.walls.conditions import WallConditions
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.particles import Particles
from meshless_modes.support.machine import parallel_map
from meshless_modes.support.simd import LANES

PATCHES = 256
SNAPSHOTS = 32
BATCHES = 2  # fixed, so that sums do not depend on the cores
HIDDEN = {1: 1, 2: 3, 3: 5}  # by dimension: tracks held out of a patch, of four times as many


@dataclass(frozen=True)
class PatchFold:
    """Patches, with their held-out particles at `targets`, (n, dim, 16), which have `truth`."""

    around: Neighbourhoods
    targets: np.ndarray
    truth: np.ndarray
    weights: np.ndarray | None = None

    @classmethod
    def of(
        cls,
        particles: Particles,
        truth: Particles,
        sampler: WallSampler | None,
        lag: int,
        at: int,
        centres: np.ndarray,
    ) -> Self:
        positions, n_hidden = particles.positions[at], HIDDEN[particles.dim]
        near = scipy.spatial.KDTree(positions).query(centres, 4 * n_hidden)[1] % len(positions)
        # Those with the lowest draws, which the mean has not seen either.
        draws = track_draws(particles.select(at))
        hidden = np.take_along_axis(near, draws[near].argsort(axis=1)[:, :n_hidden], axis=1)
        targets = np.zeros((len(centres), particles.dim, LANES), np.float32)
        targets[..., :n_hidden] = (positions[hidden] - centres[:, None]).swapaxes(1, 2)
        around = Neighbourhoods.around(centres, particles, at, lag, hidden)
        around = around.with_walls(sampler, centres, particles.clocks[at])
        return cls(around, targets, truth.values[at][hidden].swapaxes(1, 2))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cast(Self, _joined(parts))

    def misfits(self, covariance: Covariance) -> np.ndarray:
        fitted = self.around.predict(covariance, self.targets, np.arange(len(self.targets) + 1))
        misfits = self.truth - fitted[..., : self.truth.shape[2]]
        return (misfits if self.weights is None else misfits * self.weights).ravel()


def _joined(parts: Sequence[Any]) -> Any:
    """Arrays, or dataclasses of them, end to end."""
    if not is_dataclass(first := parts[0]):
        return None if first is None else np.concatenate(parts)
    members = {name: _joined([vars(one)[name] for one in parts]) for name in vars(first)}
    return replace(cast(Any, first), **members)


class TrainingSample:
    """The folds of one record, with or without `mean` taken off."""

    def __init__(
        self,
        particles: Particles,
        truth: Particles,
        domain: Domain,
        walls: WallConditions | None,
        mean: Field | None,
    ) -> None:
        counts = particles.counts
        usual = np.flatnonzero(counts >= np.median(counts[counts > 0]) / 2)
        self._snapshots = np.sort(np.random.default_rng(0).permutation(usual)[:SNAPSHOTS]).tolist()
        self._count = min(-(-PATCHES // len(self._snapshots)), int(counts[usual].mean()))
        self._domain, self._particles = domain, fluctuations(particles, mean)
        self._truth = self._particles if truth is particles else fluctuations(truth, mean)
        self.mean, self.dim = mean, domain.dim
        self.spacing = float(domain.measure / counts[usual].mean()) ** (1 / domain.dim)
        self.n_snapshots, self.n_components = len(particles), particles.n_components
        self.walls = walls
        self._sampler = WallSampler(walls, self.spacing, self.n_components, mean) if walls else None
        self._on_walls = False
        self._folds: dict[int, list[PatchFold]] = {}

    @cached_property
    def beside_walls(self) -> Self:
        """The same, with every patch on a wall."""
        other = copy(self)
        other._on_walls, other._folds = True, {}
        return other

    def folds(self, lag: int) -> list[PatchFold]:
        def make(at: int) -> PatchFold:
            random = np.random.default_rng(at)
            centres = self._domain.random_points(self._count, random)
            if self._on_walls and self.walls:
                wall, _ = self.walls.sample(self.spacing / 2, self._particles.clocks[at])
                centres = random.choice(wall.points, self._count) if len(wall) else centres
            return PatchFold.of(self._particles, self._truth, self._sampler, lag, at, centres)

        if lag not in self._folds:
            parts = list(parallel_map(make, self._snapshots))
            batches = range(min(BATCHES, len(parts)))
            self._folds[lag] = [PatchFold.join(parts[first::BATCHES]) for first in batches]
        return self._folds[lag]

    @cached_property
    def level(self) -> float:
        """The regression of held-out values on the mean of the patch around them."""
        fold = PatchFold.join(self.folds(0))
        means = fold.around.means.astype(float)
        energy = np.square(means).sum()
        slope = (means * fold.truth.mean(axis=2, keepdims=True)).sum() / energy if energy else 1
        return float(np.clip(slope, 0, 1))
