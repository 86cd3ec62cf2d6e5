"""The shape of every method of fitting: it learns its settings once, then fits any snapshots."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, ClassVar, Self

import numpy as np

from meshless_modes.fitting.lattices import Resolution
from meshless_modes.fitting.mean import fluctuations
from meshless_modes.fitting.options import RbfOptions
from meshless_modes.fitting.validation.holdout import Fold
from meshless_modes.fitting.walls.conditions import WallConditions
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.model.spaces import Space
from meshless_modes.support.hdf5 import Stored
from meshless_modes.support.progress import tracked


@dataclass(frozen=True)
class TrainingData:
    """What a method learns from. The record may be on disk, so a method takes a bounded sample.

    truth: the same particles, with the values that hyperparameters are judged against.
    mean: the time mean of the particles, if it is to be taken off.
    walls: the condition on each wall. It is false if none is to be imposed.
    viscosity: the kinematic one, in the record's units, if it is given.
    """

    particles: Particles
    truth: Particles
    resolution: Resolution
    mean: Field | None
    rbf: RbfOptions
    walls: WallConditions | None = None
    viscosity: float | None = None

    @cached_property
    def fluctuations(self) -> Particles:
        return fluctuations(self.particles, self.mean)


@dataclass(eq=False, kw_only=True)
class Method(Stored, ABC):
    """A method that is ready to fit. It can be saved, so that other machines fit their chunks.

    settings: what was given or learnt, as JSON values.
    mean: what it takes off the values before it fits them, if anything.
    """

    # `auto` learns a costly method last, and only if the others leave room for a gain.
    is_costly: ClassVar[bool] = False
    # The method that a user who names this one gets instead, if it is clearly better.
    fallback: ClassVar[str | None] = None
    # Where neighbouring snapshots come at no extra cost, it is scored on so many runs of them.
    scored_runs: ClassVar[int] = 0

    settings: dict[str, Any]
    mean: Field | None = None

    @classmethod
    def is_offered(cls, data: TrainingData) -> bool:
        """Whether `auto` considers it at all."""
        return True

    @classmethod
    def objection(cls, data: TrainingData, rivals: Mapping[str, float]) -> str | None:
        """Why `auto` should not try this method, given the held-out errors of any `rivals`."""
        return None

    @classmethod
    @abstractmethod
    def learn(cls, data: TrainingData, to_beat: float = np.inf) -> Self:
        """Choose the hyperparameters. It may stop once the error `to_beat` is out of reach."""

    @classmethod
    def learn_by_request(cls, data: TrainingData) -> "Method":
        """`learn`, for a user who named this method and may need a warning or a fallback."""
        return cls.learn(data)

    @classmethod
    def validation_snapshots(cls, data: TrainingData) -> np.ndarray | None:
        """The only snapshots whose held-out tracks learning never sees. None stands for any."""
        return None

    @property
    @abstractmethod
    def space(self) -> Space: ...

    @property
    def reach(self) -> int:
        """The frames on either side of a snapshot that its fit draws on."""
        return 0

    @property
    def margin(self) -> int:
        """The frames on either side that it needs, to fit a snapshot as well as in the record."""
        return self.reach

    def doubts(self, error: float, best_rival: float) -> list[str]:
        """What to warn of, given its relative held-out error and the least of the others'."""
        return []

    @property
    def n_learnt(self) -> int:
        """The coefficients of each shape that the method has learnt from the record, if any."""
        return 0

    @abstractmethod
    def describe(self) -> list[str]:
        """Its size and chief settings, each in a few words."""

    @abstractmethod
    def _fits(self, particles: Particles, snapshots: np.ndarray) -> Iterator[np.ndarray]: ...

    def fits(self, particles: Particles, snapshots: np.ndarray) -> Iterator[np.ndarray]:
        """The snapshots with these increasing indices, less `mean`, a few at a time.

        Each batch is (n, n_coefficients, n_components). No fit depends on which others are wanted.
        """
        return self._fits(fluctuations(particles, self.mean), snapshots)

    def chunk_boundaries(self, particles: Particles) -> np.ndarray:
        """Where a record can be cut into chunks with no work done twice, from 0 to n_t."""
        return np.arange(len(particles) + 1)

    def evaluate(self, coefficients: np.ndarray, points: np.ndarray) -> np.ndarray:
        return self.space.evaluate(coefficients, points)

    def misfits(self, fold: Fold) -> np.ndarray:
        """The values of `fold.targets`, less those of a fit that has not seen them."""
        targets = fluctuations(fold.targets, self.mean)
        fits = chain.from_iterable(self.fits(fold.kept, fold.scored))
        pairs = tracked(zip(fits, targets.positions, strict=True), "Trying a fit", len(targets))
        return targets.values.rows[:] - np.concatenate([self.evaluate(*pair) for pair in pairs])
