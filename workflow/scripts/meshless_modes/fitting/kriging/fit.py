"""Kriging as a method: each snapshot's patches, blended on one lattice."""

from dataclasses import asdict
from functools import partial
from math import prod

import numpy as np
from tqdm import tqdm

from meshless_modes.fitting.kriging.learning import learn
from meshless_modes.fitting.kriging.lessons import Course
from meshless_modes.fitting.kriging.neighbourhoods import NEAREST, Neighbourhoods
from meshless_modes.fitting.kriging.patches import Patches
from meshless_modes.fitting.lattices import NODES_PER_PARTICLE, Resolution
from meshless_modes.fitting.method import Method
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.model.splines import SplineSpace
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import parallel_map, require_memory


class Kriging(Method):
    """`truth` holds the values that held-out `particles` are judged against."""

    def __init__(
        self, particles: Particles, truth: Particles, resolution: Resolution, mean: Field | None
    ) -> None:
        if particles.dim not in NEAREST:
            raise InputError(f"kriging takes at most 3 dimensions, not {particles.dim}")
        lines = resolution.lines(NODES_PER_PARTICLE * resolution.n_particles)
        self._space = SplineSpace.on(lines, resolution.domain)
        self._patches = Patches.over(self._space, particles)
        course = partial(Course, particles, truth, resolution.domain)
        best = learn(course(None), None if mean is None else course(mean))
        self.covariance, self.lag, self.mean = best.covariance, best.lag, best.course.mean
        self.settings = {**asdict(self.covariance), "lag": self.lag, "about_mean": bool(self.mean)}

    @property
    def space(self) -> SplineSpace:
        return self._space

    def _fit(self, particles: Particles, snapshots: np.ndarray, progress: bool) -> np.ndarray:
        shape = (len(snapshots), self.space.metric.size, particles.n_components)
        dtype, patches = particles.values.rows.dtype, self._patches
        require_memory(
            prod(shape) * dtype.itemsize,
            f"the field of {shape[0]} snapshots on {shape[1]} nodes",
            "use fewer snapshots, or float32 values",
        )

        def fit_one(snapshot: int) -> np.ndarray:
            around = Neighbourhoods.around(patches.centres, particles, snapshot, self.lag)
            fitted = around.predict(self.covariance, patches.offsets, patches.first_row)
            return patches.blend @ fitted.swapaxes(1, 2).reshape(-1, shape[2])

        values, fits = np.empty(shape, dtype), parallel_map(fit_one, snapshots.tolist())
        for at, one in enumerate(
            tqdm(fits, "Kriging", shape[0], unit="snapshot", disable=not progress)
        ):
            values[at] = one
        return values
