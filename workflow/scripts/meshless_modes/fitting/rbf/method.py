"""The paper's fit as a method: each snapshot alone, on one basis of radial functions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from meshless_modes.fitting.mean import fluctuations
from meshless_modes.fitting.method import Method
from meshless_modes.fitting.rbf.basis import POINTS_PER_CENTRE, RbfBasis, usual_points_per_function
from meshless_modes.fitting.rbf.fit import RIDGE, SOLVERS, weights_in_batches
from meshless_modes.fitting.rbf.gram import QUADRATURES, gram_matrix
from meshless_modes.fitting.rbf.ridge import select_ridge
from meshless_modes.fitting.rbf.space import RbfSpace
from meshless_modes.model.domains import Domain
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.support.errors import InputError, check_choice, check_positive


@dataclass(frozen=True)
class RbfOptions:
    """As `regress` describes them."""

    ridge: float | str = RIDGE
    points_per_centre: float = POINTS_PER_CENTRE
    points_per_function: float | None = None
    solver: str = "auto"
    quadrature: str = "gauss"

    def __post_init__(self) -> None:
        check_choice("solver", self.solver, SOLVERS)
        check_choice("quadrature", self.quadrature, QUADRATURES)
        check_positive("points_per_centre", self.points_per_centre)
        if self.points_per_function is not None:
            check_positive("points_per_function", self.points_per_function)
        if not isinstance(self.ridge, str):
            check_positive("ridge", self.ridge)
        elif self.ridge != "auto":
            raise InputError(f'ridge must be a positive number or "auto", not {self.ridge!r}')


@dataclass(eq=False, kw_only=True)
class RbfMethod(Method):
    """The Gram matrix is dear, and only a method that is chosen needs it."""

    basis: RbfBasis

    @cached_property
    def space(self) -> RbfSpace:
        return RbfSpace(self.basis, gram_matrix(self.basis, self.settings["quadrature"]))

    def evaluate(self, coefficients: np.ndarray, points: np.ndarray) -> np.ndarray:
        return self.basis.values_at(points) @ coefficients


@dataclass(eq=False, kw_only=True)
class SnapshotFit(RbfMethod):
    kind = "snapshot_fit"

    @classmethod
    def learn(
        cls, particles: Particles, domain: Domain, mean: Field | None, options: RbfOptions
    ) -> Self:
        width = options.points_per_function or usual_points_per_function(domain.dim)
        basis = RbfBasis.place(domain, particles.counts.mean(), options.points_per_centre, width)
        settings = {**vars(options), "points_per_function": width}
        if options.ridge == "auto":
            settings["ridge"] = select_ridge(fluctuations(particles, mean), basis)
        return cls(settings=settings, mean=mean, basis=basis)

    def _fits(self, particles: Particles, snapshots: np.ndarray) -> Iterator[np.ndarray]:
        ridge, solver = self.settings["ridge"], self.settings["solver"]
        return weights_in_batches(particles.take(snapshots), self.basis, ridge, solver)
