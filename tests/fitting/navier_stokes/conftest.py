"""Synthetic tracers in flows that solve the Navier-Stokes equations in closed form."""

import numpy as np
import pytest

import meshless_modes as mm


class Beltrami:
    """Waves of one length in many directions, which decay as they drift with a stream.

    Their vorticity is a multiple of the stream function (2D) or the velocity (3D), so that they do
    not act on each other.
    """

    def __init__(self, dim, wavenumber, viscosity, stream=0.7):
        random = np.random.default_rng(dim)
        along = random.normal(size=(8, dim))
        along /= np.linalg.norm(along, axis=1, keepdims=True)
        if dim == 2:
            self.sines, self.cosines = along[:, ::-1] * [1, -1], np.zeros((8, 2))
        else:
            self.sines = np.cross(along, random.normal(size=(8, 3))) / 2
            self.cosines = np.cross(along, self.sines)
        self.waves, self.phases = wavenumber * along, random.uniform(0, 6.3, 8)
        self.decay, self.stream = viscosity * wavenumber**2, stream * np.eye(dim)[0]

    def __call__(self, points, time):
        phases = (points - time * self.stream) @ self.waves.T + self.phases
        eddies = np.sin(phases) @ self.sines + np.cos(phases) @ self.cosines
        return self.stream + np.exp(-self.decay * time) * eddies / 2


def tracers(flow, dim, count, times, noise=0.0):
    """About `count` in the unit box, of a cloud that is wide enough to keep it filled."""
    random = np.random.default_rng(0)
    x, frames = random.uniform(-2, 3, (count * 5**dim, dim)), []
    for time, step in zip(times, np.diff(times, append=times[-1]), strict=True):
        first, ids = flow(x, time), np.flatnonzero(((x > 0) & (x < 1)).all(axis=1))
        frames.append((x[ids], random.normal(first[ids], noise), ids))
        second = flow(x + step / 2 * first, time + step / 2)
        third = flow(x + step * (2 * second - first), time + step)
        x = x + step * (first + 4 * second + third) / 6
    positions, values, tracks = zip(*frames, strict=True)
    return mm.Particles(times, positions, values, track_ids=tracks)


@pytest.fixture(scope="session", name="beltrami")
def _beltrami():
    return Beltrami


@pytest.fixture(scope="session", name="tracers")
def _tracers():
    return tracers
