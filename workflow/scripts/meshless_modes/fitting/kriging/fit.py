"""Kriging as a method: each snapshot's patches, blended on one lattice."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from meshless_modes.fitting.kriging.covariance import Covariance
from meshless_modes.fitting.kriging.learning import learn
from meshless_modes.fitting.kriging.neighbourhoods import NEAREST, Neighbourhoods
from meshless_modes.fitting.kriging.patches import Patches, place_centres
from meshless_modes.fitting.kriging.samples import Course, Lesson
from meshless_modes.fitting.lattices import NODES_PER_PARTICLE
from meshless_modes.fitting.method import Method, TrainingData
from meshless_modes.fitting.validation.holdout import relative_error
from meshless_modes.model.particles import Particles
from meshless_modes.model.splines import SplineSpace
from meshless_modes.support.errors import InputError
from meshless_modes.support.kinds import passing
from meshless_modes.support.machine import parallel_map

# Where the fit errs by this share of the values, float32 loses nothing and halves all that follows.
COARSE_ERROR = 3e-3


@passing
@dataclass(eq=False, kw_only=True)
class Kriging(Method):
    """Kriging on patches around `centres`, (n_patches, dim). The fit has the named `dtype`."""

    kind = "kriging"

    lattice: SplineSpace
    centres: np.ndarray
    covariance: Covariance
    dtype: str

    @classmethod
    def objection(cls, data: TrainingData, rivals: Mapping[str, float]) -> str | None:
        if data.particles.dim not in NEAREST:
            return f"kriging takes at most 3 dimensions, not {data.particles.dim}"
        return None

    @classmethod
    def learn(cls, data: TrainingData, to_beat: float = np.inf) -> Self:
        if why := cls.objection(data, {}):
            raise InputError(why)
        particles, truth, resolution, mean = data.particles, data.truth, data.resolution, data.mean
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

    def describe(self) -> list[str]:
        details = [f"{self.lattice.metric.size} nodes"]
        if self.settings["solenoidal"] == 1 and not self.settings["trend"]:
            details.append("free of divergence")
        if self.reach:
            return [*details, f"with the frames {self.reach} before and after"]
        return [*details, "each frame alone"]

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
