"""Kriging as a method: each snapshot's patches, blended on one lattice."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from meshless_modes.fitting.kriging.covariance import Covariance
from meshless_modes.fitting.kriging.learning import learn
from meshless_modes.fitting.kriging.neighbourhoods import NEAREST, Neighbourhoods
from meshless_modes.fitting.kriging.patches import Patches, place_centres
from meshless_modes.fitting.kriging.samples import Course, Lesson
from meshless_modes.fitting.lattices import NODES_PER_PARTICLE, Resolution
from meshless_modes.fitting.method import Method
from meshless_modes.fitting.validation.holdout import relative_error
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.model.splines import SplineSpace
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import parallel_map

# Where the fit errs by this share of the values, float32 loses nothing and halves all that follows.
COARSE_ERROR = 3e-3


@dataclass(eq=False, kw_only=True)
class Kriging(Method):
    """centres: (n_patches, dim). dtype: the name of that of the fit."""

    kind = "kriging"

    lattice: SplineSpace
    centres: np.ndarray
    covariance: Covariance
    dtype: str

    @classmethod
    def learn(
        cls, particles: Particles, truth: Particles, resolution: Resolution, mean: Field | None
    ) -> Self:
        """`truth` holds the values that held-out `particles` are judged against."""
        if particles.dim not in NEAREST:
            raise InputError(f"kriging takes at most 3 dimensions, not {particles.dim}")
        lines = resolution.lines(NODES_PER_PARTICLE * resolution.n_particles)
        lattice = SplineSpace.on(lines, resolution.domain)
        course = partial(Course, particles, truth, resolution.domain)
        best = learn(course(None), None if mean is None else course(mean))
        covariance, mean = best.covariance, best.course.mean
        held_out = Lesson.join(best.course.lessons(0)).truth
        is_coarse = relative_error(best.misfits, held_out) > COARSE_ERROR
        return cls(
            settings={**asdict(covariance), "lag": best.lag, "about_mean": bool(mean)},
            mean=mean,
            lattice=lattice,
            centres=place_centres(lattice, particles),
            covariance=covariance,
            dtype="float32" if is_coarse else particles.values.rows.dtype.name,
        )

    @property
    def space(self) -> SplineSpace:
        return self.lattice

    @property
    def reach(self) -> int:
        return self.settings["lag"]

    @cached_property
    def _patches(self) -> Patches:
        return Patches.over(self.lattice, self.centres)

    def _fits(self, particles: Particles, snapshots: np.ndarray) -> Iterator[np.ndarray]:
        patches, lag = self._patches, self.settings["lag"]

        def fit_one(snapshot: int) -> np.ndarray:
            around = Neighbourhoods.around(patches.centres, particles, snapshot, lag)
            fitted = around.predict(self.covariance, patches.offsets, patches.first_row)
            values = patches.blend @ fitted.swapaxes(1, 2).reshape(-1, particles.n_components)
            return values.astype(self.dtype)[None]

        return parallel_map(fit_one, snapshots.tolist())
