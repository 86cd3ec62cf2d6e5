"""A synthetic flow in the unit cube, and tracers in it.

It is a sheared stream that carries random waves, free of divergence, with Kolmogorov's spectrum and
turnover times. It solves no equation of motion.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import meshless_modes as mm

CUBE = mm.Box([0, 0, 0], [1, 1, 1])
STEP = 0.008
WAVES = 120
STREAM = np.array([1.0, 0, 0])


class Eddies:
    """`finest` is the wavenumber at which the spectrum starts to fall off."""

    def __init__(self, finest: float, seed: int = 0) -> None:
        random = np.random.default_rng(seed)
        sizes = np.geomspace(3, 2 * finest, WAVES)
        along, across = random.normal(size=(2, WAVES, 3))
        self._waves = sizes[:, None] * along / np.linalg.norm(along, axis=1, keepdims=True)
        swings = np.cross(along, across)
        strengths = sizes ** (-1 / 3) * np.exp(-((sizes / finest) ** 2))
        strengths *= np.sqrt(2 / np.sum(strengths**2))
        self._swings = swings * (strengths / np.linalg.norm(swings, axis=1))[:, None]
        self._rates = self._waves @ STREAM + 0.5 * sizes ** (2 / 3) * random.normal(size=WAVES)
        self._phases = random.uniform(0, 2 * np.pi, WAVES)

    def __call__(self, points: np.ndarray, time: float) -> np.ndarray:
        """In the precision of `points`."""
        phases = (self._phases - self._rates * time) % (2 * np.pi)
        waves, phases, swings = (
            one.astype(points.dtype) for one in (self._waves.T, phases, self._swings)
        )
        values = np.sin(points @ waves + phases) @ swings
        values += STREAM * (1 + 0.5 * np.tanh(6 * points[:, 1:2] - 3))
        return values

    def frames(self, count: int, n_t: int, dtype: type = float) -> Iterator[tuple[np.ndarray, ...]]:
        """Positions, velocities and ids. One that leaves comes back opposite, with a new id."""
        x, ids = np.random.default_rng(0).random((count, 3)).astype(dtype), np.arange(count)
        for time in STEP * np.arange(n_t):
            yield x, (values := self(x, time)), ids
            x = x + STEP * self(x + STEP / 2 * values, time + STEP / 2)
            x, ids = x % 1, ids + count * ((x < 0) | (x > 1)).any(axis=1)

    def tracers(self, count: int, n_t: int) -> mm.Particles:
        positions, values, tracks = zip(*self.frames(count, n_t), strict=True)
        return mm.Particles(STEP * np.arange(n_t), positions, values, track_ids=tracks)


def positions_alone(particles: mm.Particles, noise: float) -> mm.Particles:
    """As a file of noisy positions, without velocities, is read."""
    positions = np.random.default_rng(1).normal(particles.positions.rows, noise)
    frames = np.repeat(np.arange(len(particles)), particles.counts)
    with TemporaryDirectory() as folder:
        path = Path(folder, "tracks.npz")
        np.savez(path, frame=frames, track=particles.track_ids.rows, positions=positions)
        return mm.read_particles(path, dt=STEP)


def on_the_axis(particles: mm.Particles) -> mm.Particles:
    """Thinned to a twentieth far from the cube's axis. A track stays or goes by where it is."""
    draws = np.random.default_rng(2).random(particles.track_ids.rows.max() + 1)
    off_axis = np.square(particles.positions.rows[:, 1:] - 0.5).sum(axis=1)
    return particles.where(draws[particles.track_ids.rows] < 0.05 + 0.95 * np.exp(-off_axis / 0.06))
