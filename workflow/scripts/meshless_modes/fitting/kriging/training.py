"""The training sample: patches with a few tracks held out of each, to cross-validate a covariance.

They are spread evenly over the domain, so that sparse parts count as they do in the modes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Self

import numpy as np
import scipy

from meshless_modes.fitting.kriging.covariance import Covariance
from meshless_modes.fitting.kriging.neighbourhoods import Neighbourhoods
from meshless_modes.fitting.mean import fluctuations
from meshless_modes.fitting.validation.holdout import track_draws
from meshless_modes.model.domains import Domain
from meshless_modes.model.field import Field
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

    @classmethod
    def of(
        cls,
        particles: Particles,
        truth: Particles,
        domain: Domain,
        count: int,
        lag: int,
        at: int,
    ) -> Self:
        random, positions = np.random.default_rng(at), particles.positions[at]
        centres, n_hidden = domain.random_points(count, random), HIDDEN[particles.dim]
        near = scipy.spatial.KDTree(positions).query(centres, 4 * n_hidden)[1] % len(positions)
        # Those with the lowest draws, which the mean has not seen either.
        draws = track_draws(particles.select(at))
        hidden = np.take_along_axis(near, draws[near].argsort(axis=1)[:, :n_hidden], axis=1)
        targets = np.zeros((count, particles.dim, LANES), np.float32)
        targets[..., :n_hidden] = (positions[hidden] - centres[:, None]).swapaxes(1, 2)
        around = Neighbourhoods.around(centres, particles, at, lag, hidden)
        return cls(around, targets, truth.values[at][hidden].swapaxes(1, 2))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        columns = zip(
            *((*vars(one.around).values(), one.targets, one.truth) for one in parts), strict=True
        )
        *around, targets, truth = map(np.concatenate, columns)
        return cls(Neighbourhoods(*around), targets, truth)

    def misfits(self, covariance: Covariance) -> np.ndarray:
        fitted = self.around.predict(covariance, self.targets, np.arange(len(self.targets) + 1))
        return (self.truth - fitted[..., : self.truth.shape[2]]).ravel()


class TrainingSample:
    """The folds of one record, with or without `mean` taken off."""

    def __init__(
        self, particles: Particles, truth: Particles, domain: Domain, mean: Field | None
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
        self.folds = cache(self._folds)

    def _folds(self, lag: int) -> list[PatchFold]:
        make = partial(PatchFold.of, self._particles, self._truth, self._domain, self._count, lag)
        parts = list(parallel_map(make, self._snapshots))
        return [PatchFold.join(parts[first::BATCHES]) for first in range(min(BATCHES, len(parts)))]

    @cached_property
    def level(self) -> float:
        """The regression of held-out values on the mean of the patch around them."""
        fold = PatchFold.join(self.folds(0))
        means = fold.around.means.astype(float)
        energy = np.square(means).sum()
        slope = (means * fold.truth.mean(axis=2, keepdims=True)).sum() / energy if energy else 1
        return float(np.clip(slope, 0, 1))
