"""What every regression is: it learns its settings once, and then fits any snapshots."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from meshless_modes.fitting.holdout import Trial
from meshless_modes.fitting.mean import fluctuations
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.model.spaces import Space


class Method(ABC):
    """mean: what it takes off the values before it fits them, if anything.

    settings: what was given or learnt, as JSON values.
    """

    mean: Field | None
    settings: dict[str, Any]

    @property
    @abstractmethod
    def space(self) -> Space: ...

    @abstractmethod
    def _fit(self, particles: Particles, snapshots: np.ndarray, progress: bool) -> np.ndarray: ...

    def fit(
        self, particles: Particles, snapshots: np.ndarray, progress: bool = False
    ) -> np.ndarray:
        """The snapshots with these indices, less `mean`: (n, n_coefficients, n_components)."""
        return self._fit(fluctuations(particles, self.mean), snapshots, progress)

    def evaluate(self, coefficients: np.ndarray, points: np.ndarray) -> np.ndarray:
        return self.space.evaluate(coefficients, points)

    def misfits(self, trial: Trial) -> np.ndarray:
        """The values of `trial.targets`, less those of a fit that has not seen them."""
        targets = fluctuations(trial.targets, self.mean)
        pairs = zip(self.fit(trial.kept, trial.scored), targets.positions, strict=True)
        return targets.values.rows[:] - np.concatenate([self.evaluate(*pair) for pair in pairs])
