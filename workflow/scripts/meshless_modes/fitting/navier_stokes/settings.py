"""The sizes of a flow, as its particles show them, and the hyperparameters of the fit."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from meshless_modes.fitting.mean import fluctuations
from meshless_modes.fitting.method import TrainingData
from meshless_modes.fitting.validation.holdout import spread_snapshots
from meshless_modes.model.clock import usual_step
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.checks.findings import is_differenced
from meshless_modes.preparation.smoothing import Motion, Steps
from meshless_modes.support.arrays import spread_runs
from meshless_modes.support.hdf5 import Stored
from meshless_modes.support.kinds import passing

SAMPLED_PARTICLES, PAIRED_PARTICLES, PAIRED_SNAPSHOTS, DISTANCE_BINS = 50_000, 200, 16, 100
NOISE_FRAMES = 16
# Without this share of the fluctuation's variance, the stream is not worth its terms.
WEAK_STREAM = 0.1


@passing
@dataclass
class Scales(Stored):
    """Measured once, in the record's units.

    spacing: between particles. step: between frames.
    eddy: the distance at which velocities have lost half of their correlation.
    stream: the mean velocity over space and time. steady, unsteady: the mean squares, about it, of
        the time mean and of the rest.
    position_noise: along each axis, if the tracks' positions are fitted; or else empty.
    """

    kind = "flow_scales"

    spacing: float
    step: float
    eddy: float
    stream: tuple[float, ...]
    steady: float
    unsteady: float
    position_noise: tuple[float, ...]

    @classmethod
    def of(cls, data: TrainingData) -> Self:
        sample = data.particles.select(spread_snapshots(data.particles, SAMPLED_PARTICLES))
        values, step = sample.values.rows[:].astype(float), usual_step(data.particles.times)
        stream, variance = values.mean(axis=0), float(values.var(axis=0).sum())
        unsteady = min(float(fluctuations(sample, data.mean).values.rows[:].var(0).sum()), variance)
        stream[stream**2 < WEAK_STREAM * variance] = 0
        steady = float(np.square(values - stream).sum(axis=1).mean()) - unsteady
        spacing = data.resolution.spacing
        return cls(
            spacing,
            step,
            max(_eddy_size(sample, variance), spacing),
            tuple(stream.tolist()),
            max(steady, 0),
            unsteady,
            _position_noise(data.particles, step),
        )

    @property
    def speed(self) -> float:
        """The rms speed."""
        return float(np.sqrt(np.square(self.stream).sum() + self.steady + self.unsteady))

    @property
    def passage(self) -> float:
        """The time in which the flow passes from one particle to the next."""
        return self.spacing / self.speed


@passing
@dataclass
class Settings(Stored):
    """Chosen by held-out tracks.

    cell: of the lattice. duration: of a window.
    noise: the rms error of one component of a particle's velocity.
    imbalance: that of the momentum equation, an acceleration, over one spacing and one passage.
    roughness: the Hurst exponent of the prior: an eddy's rms grows as this power of its size.
    clearance: from a wall, in cells, within which the equation is left out.
    """

    kind = "flow_settings"

    cell: float
    duration: float
    noise: float
    imbalance: float
    viscosity: float
    roughness: float = 0.7
    clearance: float = 1.0
    uses_accelerations: bool = True


def _eddy_size(sample: Particles, variance: float) -> float:
    """Where the structure function first reaches half of its limit."""
    distances, differences, random = [], [], np.random.default_rng(0)
    for at in spread_snapshots(sample, 0, PAIRED_SNAPSHOTS):
        rows = random.permutation(sample.counts[at])[:PAIRED_PARTICLES]
        distances.append(scipy.spatial.distance.pdist(sample.positions[at][rows]))
        differences.append(scipy.spatial.distance.pdist(sample.values[at][rows], "sqeuclidean"))
    distance, difference = np.concatenate(distances), np.concatenate(differences)
    for pairs in np.array_split(np.argsort(distance), min(DISTANCE_BINS, len(distance))):
        if difference[pairs].mean() > variance:
            break
    return float(distance[pairs].mean())


def _position_noise(particles: Particles, step: float) -> tuple[float, ...]:
    if not is_differenced(particles):
        return ()
    length = max(NOISE_FRAMES, int(SAMPLED_PARTICLES / particles.counts.mean()))
    (middle,) = spread_runs(len(particles), 1, length)
    if (windows := Steps.of(particles.part(middle).loaded(), step, None).windows()) is None:
        return ()
    motions = (Motion.likeliest(windows[..., axis]) for axis in range(particles.dim))
    return tuple(motion.noise**0.5 * motion.speed * step for motion in motions)
