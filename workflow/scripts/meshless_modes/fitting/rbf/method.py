"""The paper's fit as a method: each snapshot alone, on one basis of radial functions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from meshless_modes.fitting.method import Method, TrainingData
from meshless_modes.fitting.rbf.basis import RbfBasis, usual_points_per_function
from meshless_modes.fitting.rbf.coverage import warn_if_uneven
from meshless_modes.fitting.rbf.fit import weights_in_batches
from meshless_modes.fitting.rbf.gram import gram_matrix
from meshless_modes.fitting.rbf.ridge import select_ridge
from meshless_modes.fitting.rbf.space import RbfSpace
from meshless_modes.model.particles import Particles
from meshless_modes.support.kinds import passing


@dataclass(eq=False, kw_only=True)
class RbfMethod(Method):
    """A method on radial functions. Their Gram matrix is dear, so it is made only when needed."""

    basis: RbfBasis

    @cached_property
    def space(self) -> RbfSpace:
        return RbfSpace(self.basis, gram_matrix(self.basis, self.settings["quadrature"]))

    def describe(self) -> list[str]:
        return [f"{len(self.basis)} basis functions"]

    def evaluate(self, coefficients: np.ndarray, points: np.ndarray) -> np.ndarray:
        return self.basis.values_at(points) @ coefficients


@passing
@dataclass(eq=False, kw_only=True)
class SnapshotFit(RbfMethod):
    kind = "snapshot_fit"

    @classmethod
    def learn(cls, data: TrainingData, to_beat: float = np.inf) -> Self:
        options, domain = data.rbf, data.resolution.domain
        width = options.points_per_function or usual_points_per_function(domain.dim)
        count = data.particles.counts.mean()
        basis = RbfBasis.place(domain, count, options.points_per_centre, width)
        settings = {**vars(options), "points_per_function": width}
        if options.ridge == "auto":
            settings["ridge"] = select_ridge(data.fluctuations, basis)
        return cls(settings=settings, mean=data.mean, basis=basis)

    @classmethod
    def learn_by_request(cls, data: TrainingData) -> Self:
        method = cls.learn(data)
        warn_if_uneven(data.particles, method.basis)
        return method

    def describe(self) -> list[str]:
        details = [*super().describe(), f"ridge {self.settings['ridge']:g}"]
        if "fallback" in self.settings:
            details.append(f"each snapshot alone, as {self.settings['fallback']}")
        return details

    def _fits(self, particles: Particles, snapshots: np.ndarray) -> Iterator[np.ndarray]:
        ridge, solver = self.settings["ridge"], self.settings["solver"]
        return weights_in_batches(particles.take(snapshots), self.basis, ridge, solver)
