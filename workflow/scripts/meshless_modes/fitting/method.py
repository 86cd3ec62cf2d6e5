"""What every regression is: it learns its settings once, and then fits any snapshots."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from meshless_modes.fitting.mean import fluctuations
from meshless_modes.fitting.validation.holdout import Fold
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.model.spaces import Space
from meshless_modes.support.hdf5 import Stored
from meshless_modes.support.progress import tracked


@dataclass(eq=False, kw_only=True)
class Method(Stored, ABC):
    """It can be saved, so that jobs on other machines fit their shares of a record.

    settings: what was given or learnt, as JSON values.
    mean: what it takes off the values before it fits them, if anything.
    """

    settings: dict[str, Any]
    mean: Field | None = None

    @property
    @abstractmethod
    def space(self) -> Space: ...

    @property
    def reach(self) -> int:
        """The frames on either side of a snapshot that its fit draws on."""
        return 0

    @property
    def n_learnt(self) -> int:
        """The coefficients of each shape that the method has learnt from the record, if any."""
        return 0

    @abstractmethod
    def _fits(self, particles: Particles, snapshots: np.ndarray) -> Iterator[np.ndarray]: ...

    def fits(self, particles: Particles, snapshots: np.ndarray) -> Iterator[np.ndarray]:
        """The snapshots with these increasing indices, less `mean`, a few at a time.

        Each batch is (n, n_coefficients, n_components). No fit depends on which others are wanted.
        """
        return self._fits(fluctuations(particles, self.mean), snapshots)

    def seams(self, particles: Particles) -> np.ndarray:
        """Where a record can be cut into shares with no work done twice, from 0 to n_t."""
        return np.arange(len(particles) + 1)

    def evaluate(self, coefficients: np.ndarray, points: np.ndarray) -> np.ndarray:
        return self.space.evaluate(coefficients, points)

    def misfits(self, trial: Fold) -> np.ndarray:
        """The values of `trial.targets`, less those of a fit that has not seen them."""
        targets = fluctuations(trial.targets, self.mean)
        fits = chain.from_iterable(self.fits(trial.kept, trial.scored))
        pairs = tracked(zip(fits, targets.positions, strict=True), "Trying a fit", len(targets))
        return targets.values.rows[:] - np.concatenate([self.evaluate(*pair) for pair in pairs])
