"""The fit to the Navier-Stokes equations as a method: its windows, blended on one lattice."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from itertools import chain
from math import prod
from typing import Self

import numpy as np

from meshless_modes.fitting.method import Method, TrainingData
from meshless_modes.fitting.navier_stokes.learning import learn
from meshless_modes.fitting.navier_stokes.settings import Scales, Settings
from meshless_modes.fitting.navier_stokes.training import first_duration
from meshless_modes.fitting.navier_stokes.window import Flow, Model
from meshless_modes.fitting.navier_stokes.windows import (
    OVERLAP,
    Window,
    unbroken_segments,
    windows_along,
)
from meshless_modes.fitting.properties import objection_to_units
from meshless_modes.fitting.walls.conditions import WallConditions
from meshless_modes.model.particles import Particles
from meshless_modes.model.quantities import velocity_components
from meshless_modes.model.splines import SplineSpace
from meshless_modes.support.arrays import spans, spread_runs
from meshless_modes.support.errors import InputError
from meshless_modes.support.kinds import passing
from meshless_modes.support.machine import parallel_map, require_memory

FEWEST_FRAMES = 5
# Between frames, the flow may pass this many particles.
LONGEST_STEP = 3
# Of a window, whose tracks are averaged to at most 30 frames. Several are solved within the last.
BYTES_PER_NODE, BYTES_PER_PARTICLE, BYTES_AT_ONCE = 5000, 30 * 550, 8e8
# The equations hold if they take this share off the held-out error, or if it is this small anyway.
LEAST_GAIN, SMALL_ERROR = 0.05, 0.02
# With this gain, and up to this error, they are not to blame if another method wins.
CLEAR_GAIN, FAIR_ERROR = 0.3, 0.1
UNRESOLVED = "They do hold, but the tracks show finer detail than their fit can follow"
CAUSES = (
    "They do not hold in a plane through a 3D flow, with buoyancy or other forces, or in a "
    "compressible flow; and they cannot help where noise or unresolved eddies dominate"
)


@passing
@dataclass(eq=False, kw_only=True)
class NavierStokes(Method):
    """One field over space and time, free of divergence, that nearly obeys the equations."""

    kind = "navier_stokes"
    is_costly = True
    fallback = "kriging"
    scored_runs = 2

    lattice: SplineSpace
    scales: Scales
    chosen: Settings
    walls: WallConditions | None = None

    @classmethod
    def is_offered(cls, data: TrainingData) -> bool:
        return data.viscosity is not None

    @classmethod
    def objection(cls, data: TrainingData, rivals: Mapping[str, float]) -> str | None:
        particles, dim = data.particles, data.particles.dim
        count = particles.n_components
        if count != dim or len(velocity_components(particles.metadata, count, dim)) != dim:
            return "the values are not a velocity alone, with a component for each of 2 or 3 axes"
        if why := objection_to_units(particles.metadata):
            return why
        if len(particles) < FEWEST_FRAMES:
            return f"the record has fewer than {FEWEST_FRAMES} frames"
        scales = Scales.of(data)
        if scales.steady + scales.unsteady == 0:
            return "the velocity is uniform"
        if scales.step > LONGEST_STEP * scales.passage:
            passed = scales.step / scales.passage
            return f"the frames are too far apart: the flow passes {passed:.2g} particles in a step"
        lengths = np.array(
            [part.stop - part.start for part in unbroken_segments(particles, scales)]
        )
        if lengths[lengths >= FEWEST_FRAMES].sum() < len(particles) / 2:
            return f"most frames are not in unbroken runs of {FEWEST_FRAMES} or more"
        return None

    @classmethod
    def validation_snapshots(cls, data: TrainingData) -> np.ndarray:
        """Any would do, but these hold whole windows."""
        scales = Scales.of(data)
        length = int(1.5 * first_duration(scales) / scales.step)
        return np.r_[tuple(spread_runs(len(data.particles), cls.scored_runs, length))]

    @classmethod
    def learn(cls, data: TrainingData, to_beat: float = np.inf) -> Self:
        if why := cls.objection(data, {}):
            raise InputError(f"the Navier-Stokes equations cannot be fitted, as {why}")
        scales, domain = Scales.of(data), data.resolution.domain
        chosen, gain = learn(data, scales, to_beat)
        waves = Model(domain, *domain.bounds, data.walls, scales, chosen).waves[-1]
        return cls(
            settings=asdict(chosen) | {"given_viscosity": data.viscosity, "equations_gain": gain},
            lattice=SplineSpace.on(tuple(line[1:-1] for line in waves.lines), domain),
            walls=data.walls,
            scales=scales,
            chosen=chosen,
        )

    def doubts(self, error: float, best_rival: float) -> list[str]:
        if error < SMALL_ERROR:
            return []
        gain, given = self.settings["equations_gain"], self.settings["given_viscosity"]
        if best_rival < error:
            cause = UNRESOLVED if gain > CLEAR_GAIN and error < FAIR_ERROR else CAUSES
            return [
                f"the Navier-Stokes equations are not used: with them the held-out error is "
                f"{error:.3g}, and without them {best_rival:.3g}. {cause}"
            ]
        if gain < LEAST_GAIN:
            return [
                "the Navier-Stokes equations have next to no weight, as held-out tracks gain "
                f"only {max(gain, 0):.0%} by them. {CAUSES}"
            ]
        if given and self.chosen.viscosity < given / 3:
            return [
                f"the tracks fit a viscosity of {self.chosen.viscosity:.2g} better than the given "
                f"{given:.2g}, in the record's units, so the fit uses that. Check its unit"
            ]
        return []

    @property
    def space(self) -> SplineSpace:
        return self.lattice

    @property
    def reach(self) -> int:
        return int(1.15 * self.chosen.duration / self.scales.step) + 1

    @property
    def margin(self) -> int:
        return int(OVERLAP / 2 * self.reach) + 1

    def describe(self) -> list[str]:
        viscosity, given = self.chosen.viscosity, self.settings["given_viscosity"]
        details = [
            f"{self.lattice.metric.size} nodes",
            f"windows of {self.chosen.duration / self.scales.step + 1:.0f} frames",
            f"the equations take {max(self.settings['equations_gain'], 0):.0%} off the error",
        ]
        if viscosity != given:
            details.append(f"a learnt viscosity of {viscosity:.2g}, unresolved eddies included")
        if self.scales.position_noise:
            details.append("fitted to the tracks' positions")
        return details

    def chunk_boundaries(self, particles: Particles) -> np.ndarray:
        """The ends of the windows. They overlap, so one is solved twice for each cut."""
        stops = [window.snapshots.stop for window in self._windows(particles)]
        return np.unique([0, *stops])

    def _windows(self, particles: Particles) -> list[Window]:
        return windows_along(particles, self.scales, self.chosen.duration)

    def _fits(self, particles: Particles, snapshots: np.ndarray) -> Iterator[np.ndarray]:
        domain = self.lattice.domain
        model = Model(domain, *domain.bounds, self.walls, self.scales, self.chosen)
        n_bytes = BYTES_PER_NODE * prod(model.waves[-1].shape)
        n_bytes += BYTES_PER_PARTICLE * int(particles.counts.max())
        require_memory(n_bytes, "a window of the Navier-Stokes fit", "fit a smaller domain")
        wanted = np.isin(range(len(particles)), snapshots)
        windows = [
            one for one in self._windows(particles) if one.shares[wanted[one.snapshots]].any()
        ]

        def solve(window: Window) -> Flow:
            return model.solve(particles.part(window.snapshots).loaded())

        groups = spans(len(windows), max(1, int(BYTES_AT_ONCE / n_bytes)))
        flows = chain.from_iterable(parallel_map(solve, windows[group]) for group in groups)
        sums: dict[int, np.ndarray] = {}
        unconverged = 0
        for at, (window, flow) in enumerate(zip(windows, flows, strict=True)):
            unconverged += not flow.converged
            own = np.flatnonzero(wanted[window.snapshots] & (window.shares > 0))
            indices = window.snapshots.start + own
            values = flow.at_nodes(particles.times[indices])[:, self.lattice.kept]
            for index, share, one in zip(indices.tolist(), window.shares[own], values, strict=True):
                sums[index] = sums.get(index, 0) + share * one
            following = windows[at + 1].snapshots.start if at + 1 < len(windows) else np.inf
            if done := sorted(index for index in sums if index < following):
                yield np.stack([sums.pop(index) for index in done])
        if unconverged:
            warnings.warn(
                f"the Navier-Stokes fit had not converged in {unconverged} of {len(windows)} "
                "windows, so it is poorer there than the tracks allow",
                stacklevel=2,
            )
