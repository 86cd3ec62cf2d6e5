"""Synthetic turbulence that solves the Navier-Stokes equations, and tracers in a part of it.

A pseudo-spectral simulation in a periodic cube, driven by an Arnold-Beltrami-Childress force.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft, ndimage

import meshless_modes as mm

POINTS, STEP, VISCOSITY, FORCE, STEPS_TO_SETTLE = 48, 0.03, 0.02, 0.2, 300
CELL = 2 * np.pi / POINTS
VIEW = mm.Box([0, 0, 0], [np.pi] * 3)
PROBES = CELL * np.indices((POINTS,) * 3)[:, 1:24:2, 1:24:2, 1:24:2].reshape(3, -1).T

_line = fft.fftfreq(POINTS, 1 / POINTS).astype("f4")
K = np.array(np.meshgrid(_line, _line, np.abs(_line[: POINTS // 2 + 1]), indexing="ij"))
K_SQUARED = np.square(K).sum(axis=0)


def to_waves(values: np.ndarray) -> np.ndarray:
    return fft.rfftn(values.astype("f4"), axes=(1, 2, 3))


def to_values(waves: np.ndarray) -> np.ndarray:
    return fft.irfftn(waves, axes=(1, 2, 3))


def without_divergence(waves: np.ndarray) -> np.ndarray:
    return waves - K * (K * waves).sum(axis=0) / K_SQUARED.clip(1)


def velocities(n_t: int) -> Iterator[np.ndarray]:
    """The waves of the velocity at each step, by the classical Runge-Kutta method."""
    x, y, z = CELL * np.indices((POINTS,) * 3)
    force = FORCE * to_waves(np.sin([z, x, y]) + np.cos([y, z, x]))
    resolved = K_SQUARED < (POINTS / 3) ** 2
    # A drag on the largest eddies keeps the force from building one steady flow.
    damping = VISCOSITY * K_SQUARED + np.float32(0.1) * (K_SQUARED < 2)

    def rate(waves: np.ndarray) -> np.ndarray:
        vorticity = to_values(1j * np.cross(K, waves, axis=0))
        lamb = to_waves(np.cross(to_values(waves), vorticity, axis=0))
        return without_divergence(lamb * resolved + force) - damping * waves

    noise = to_waves(np.random.default_rng(5).normal(size=(3, *x.shape)))
    waves = without_divergence(noise * np.exp(-K_SQUARED / 6) * (K_SQUARED > 0))
    waves /= to_values(waves).std()
    for step in range(-STEPS_TO_SETTLE, n_t):
        if step >= 0:
            yield waves
        first = rate(waves)
        second = rate(waves + STEP / 2 * first)
        third = rate(waves + STEP / 2 * second)
        waves = waves + STEP / 6 * (first + 2 * (second + third) + rate(waves + STEP * third))


def simulate(count: int, n_t: int) -> tuple[mm.Particles, np.ndarray]:
    """About `count` tracers in the view, and the true velocity at the probes, (n_t, n, 3).

    A track's id is below 8 n for n of them.
    """
    gains = np.prod(3 / (2 + np.cos(K * CELL)), axis=0)
    x = np.random.default_rng(6).uniform(0, 2 * np.pi, (8 * count, 3))
    frames, truth, earlier = [], [], None
    for waves in velocities(n_t):
        weights = to_values(waves * gains)
        if earlier is not None:  # Heun's method
            x = x + STEP / 2 * (earlier + _sampled(weights, x + STEP * earlier))
        x %= 2 * np.pi
        earlier, seen = _sampled(weights, x), np.flatnonzero(VIEW.contains(x))
        frames.append((x[seen], earlier[seen], seen))
        truth.append(_sampled(weights, PROBES))
    positions, values, ids = zip(*frames, strict=True)
    times, metadata = STEP * np.arange(n_t), mm.Metadata(synthetic=True)
    return mm.Particles(times, positions, values, track_ids=ids, metadata=metadata), np.array(truth)


def _sampled(weights: np.ndarray, points: np.ndarray) -> np.ndarray:
    places = points.T / CELL
    return np.column_stack(
        [ndimage.map_coordinates(one, places, mode="grid-wrap", prefilter=False) for one in weights]
    )
