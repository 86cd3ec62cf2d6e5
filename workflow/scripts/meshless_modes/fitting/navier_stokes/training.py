"""A bounded sample to try settings on: a few windows, and a part of the domain if it is large."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from meshless_modes.fitting.mean import fluctuations
from meshless_modes.fitting.method import TrainingData
from meshless_modes.fitting.navier_stokes.settings import Scales, Settings
from meshless_modes.fitting.navier_stokes.window import Model
from meshless_modes.fitting.navier_stokes.windows import unbroken_segments
from meshless_modes.fitting.validation.holdout import hashed, held_out_mask, spread_snapshots
from meshless_modes.fitting.validation.neighbours import NeighbourPredictor
from meshless_modes.model.particles import Particles
from meshless_modes.support.machine import parallel_map

SEED, HELD_SHARE = 1, 0.2
# The particles of a snapshot, summed over the sample's windows.
SAMPLED_PARTICLES, MOST_WINDOWS = 1200, 3
SCORED_SHARE = 0.6  # of a window, in its middle
FIRST_DURATION, FEWEST_STEPS = 9, 8  # in passages, and in frames
# A lattice may have so many nodes for each particle, by dimension, within these numbers of nodes.
NODES_PER_PARTICLE, NODES = {2: 40, 3: 24}, (4000, 150_000)
FEWEST_NODES_PER_PARTICLE = 4  # which it may always have


@dataclass(frozen=True)
class Sample:
    """Windows about the times `centres`, in the box from `lower` to `upper`."""

    data: TrainingData
    scales: Scales
    segments: list[slice]
    centres: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    neighbour_error: float

    @classmethod
    def of(cls, data: TrainingData, scales: Scales) -> Self:
        particles, (lower, upper) = data.particles, data.resolution.domain.bounds
        some = particles.select(spread_snapshots(particles, 50_000))
        held = held_out_mask(some, SEED)
        predictor, positions = NeighbourPredictor.of(some, held, ~held), some.positions.rows[:]
        squares = np.square(predictor.misfits(some.values.rows[:]), dtype=float).mean(axis=1)
        if (share := SAMPLED_PARTICLES / data.resolution.n_particles) < 1:
            hardest = np.average(positions[predictor.targets], axis=0, weights=squares + 1e-300)
            lower, upper = _box_holding(share, positions, hardest, lower, upper)
        segments = unbroken_segments(particles, scales)
        longest = max(part.stop - part.start for part in segments)
        segments = [part for part in segments if 2 * (part.stop - part.start) > longest]
        times = np.concatenate([particles.times[part] for part in segments])
        fitting_in = len(times) * scales.step // first_duration(scales)
        count = int(np.clip(min(round(share), fitting_in), 1, MOST_WINDOWS))
        centres = times[((np.arange(count) + 0.5) * len(times) / count).astype(int)]
        return cls(data, scales, segments, centres, lower, upper, float(squares.mean() ** 0.5))

    def tried(self, settings: Settings) -> "Trial":
        data, domain = self.data, self.data.resolution.domain
        model = Model(domain, self.lower, self.upper, data.walls, self.scales, settings)
        converged, sums = zip(*parallel_map(partial(self._sums, model), self.centres), strict=True)
        return Trial(settings, all(converged), *np.sum(sums, axis=0))

    def _sums(self, model: Model, centre: float) -> tuple[bool, np.ndarray]:
        """The members of a `Trial`, from one window."""
        data, snapshots = self.data, self._snapshots(centre, model.settings.duration)
        window = data.particles.part(snapshots).loaded()
        frames = np.repeat(np.arange(snapshots.start, snapshots.stop), window.counts)
        positions, tracks = window.positions.rows[:], _track_keys(window, frames)
        inside = ((positions >= self.lower) & (positions <= self.upper)).all(axis=1)
        held = hashed(tracks, SEED) < HELD_SHARE
        flow = model.solve(window.where(inside & ~held))

        # The same passages in any window: those whose middle is in the window's.
        length = self.passage_frames
        offsets = (frames // length + 0.5) * length - (snapshots.start + snapshots.stop) / 2
        scored = inside & held & (np.abs(offsets) <= SCORED_SHARE * len(window) / 2)
        truth = data.truth.part(snapshots).loaded().where(scored)
        frames, tracks = frames[scored], tracks[scored]
        misfits = truth.values.rows[:] - flow.at(data.particles.times[frames], positions[scored])
        _, groups = np.unique([tracks, frames // length], axis=1, return_inverse=True)
        means = [(np.bincount(groups, one) / np.bincount(groups))[groups] for one in misfits.T]
        about_mean = fluctuations(truth, data.mean).values.rows[:]
        sizes = np.linalg.norm(means, axis=0), (misfits**2).sum(1), (about_mean**2).sum(1)
        sums = [np.bincount(frames, one, len(data.particles)) for one in sizes]
        return flow.converged, np.array(sums)

    def _snapshots(self, centre: float, duration: float) -> slice:
        times = self.data.particles.times
        segment = next(part for part in self.segments if times[part.stop - 1] >= centre)
        start = max(
            min(centre - duration / 2, times[segment.stop - 1] - duration), times[segment.start]
        )
        stop = min(int(np.searchsorted(times, start + duration, "right")), segment.stop)
        return slice(int(np.searchsorted(times, start)), stop)

    @cached_property
    def passage_frames(self) -> int:
        shortest = min(part.stop - part.start for part in self.segments)
        return max(1, min(round(self.scales.passage / self.scales.step), shortest // 4))

    @cached_property
    def limits(self) -> dict[str, tuple[float, float]]:
        resolution, scales = self.data.resolution, self.scales
        sides, times = np.ptp(resolution.domain.bounds, axis=0), self.data.particles.times
        most = float(np.clip(NODES_PER_PARTICLE[len(sides)] * resolution.n_particles, *NODES))
        most = max(most, FEWEST_NODES_PER_PARTICLE * resolution.n_particles)
        finest = (sides.prod() / most) ** (1 / len(sides))
        while np.prod(np.maximum(sides / finest + 3, 8)) > most:
            finest *= 1.02
        longest = max(np.ptp(times[part]) for part in self.segments)
        return {
            "cell": (finest, max(finest, (self.upper - self.lower).max() / 8)),
            "duration": (min(FEWEST_STEPS * scales.step, longest), longest),
            "roughness": (0.1, 6),
        }


@dataclass(frozen=True)
class Trial:
    """Sums over the held-out particles, for each snapshot.

    lasting: of the sizes of the misfits, once those are averaged along each track over a passage.
        So neither the tracks' own noise hides a gain, nor do a few tracks by a wall decide.
    misfits, fluctuation: of their squares.
    """

    settings: Settings
    converged: bool
    lasting: np.ndarray
    misfits: np.ndarray
    fluctuation: np.ndarray

    @property
    def error(self) -> float:
        return float(np.sqrt(self.misfits.sum() / (self.fluctuation.sum() + 1e-300)))

    def gain_over(self, other: "Trial") -> float:
        """The share of the other's error that this takes off, at the snapshots that both score."""
        both = (self.misfits > 0) & (other.misfits > 0)
        if not both.any():
            return 0.0
        return 1 - float(self.lasting[both].sum() / other.lasting[both].sum())


def first_duration(scales: Scales) -> float:
    return max(FIRST_DURATION * scales.passage, FEWEST_STEPS * scales.step)


def _track_keys(window: Particles, frames: np.ndarray) -> np.ndarray:
    """Each particle's track, or else a number of its own that is the same in any window."""
    rows = np.arange(len(frames)) - np.repeat(window.positions.offsets[:-1], window.counts)
    own = -1 - rows - (frames << 32)
    if window.track_ids is None:
        return own
    return np.where(window.track_ids.rows[:] < 0, own, window.track_ids.rows[:])


def _box_holding(
    share: float, points: np.ndarray, centre: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The least cube near `centre` that has a `share` of the points, cut to the bounds."""
    for side in (upper - lower).max() * np.geomspace(0.01, 1, 100):
        start = np.maximum(np.minimum(centre - side / 2, upper - side), lower)
        stop = np.minimum(start + side, upper)
        if ((points >= start) & (points <= stop)).all(axis=1).mean() >= share:
            break
    return start, stop
