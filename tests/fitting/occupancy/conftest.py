"""Synthetic waves, seen through particles that a body or a shadow keeps out of a part."""

import numpy as np
import pytest

import meshless_modes as mm

TIMES = np.arange(32) / 16
GRID = (np.indices((80, 40)).reshape(2, -1).T + 0.5) / 40


def flow(points, time):
    (x, y), u, v = np.pi * points.T, 1.0, 0.0
    for size, n, frequency in (0.4, 1, 1.0), (0.1, 2, 2.5):
        phase = n * x - 2 * np.pi * frequency * time
        u, v = u + size * np.sin(phase) * np.cos(n * y), v - size * np.cos(phase) * np.sin(n * y)
    return np.column_stack([u, v])


class Case:
    """The particles where is_fluid(points, time), and the true fluctuations on a grid."""

    times, grid = TIMES, GRID

    def __init__(self, is_fluid, count=400):
        random = np.random.default_rng(0)
        positions = [random.uniform([0, 0], [2, 1], (count, 2)) for _ in TIMES]
        positions = [x[is_fluid(x, t)] for x, t in zip(positions, TIMES, strict=True)]
        values = [flow(*one) for one in zip(positions, TIMES, strict=True)]
        values = [one + random.normal(0, 0.005, one.shape) for one in values]
        self.particles = mm.Particles(TIMES, positions, values)
        self.fluid = np.array([is_fluid(GRID, time) for time in TIMES])
        whole, wet = np.array([flow(GRID, time) for time in TIMES]), self.fluid[..., None]
        self.fluctuations = (whole - (whole * wet).sum(axis=0) / wet.sum(axis=0)) * wet

    def errors(self, modes):
        """The true angle in degrees, and error of the amplitude, of each resolved mode."""
        flat = self.fluctuations.reshape(len(TIMES), -1) / np.sqrt(self.fluid.size)
        _, amplitudes, shapes = np.linalg.svd(flat, full_matrices=False)
        for at in range(modes.n_resolved):
            ours = modes.spatial(GRID, at).ravel()
            close = abs(np.log(amplitudes / amplitudes[at] + 1e-300)) < np.log(1.25)
            cosine = min(np.linalg.norm(shapes[close] @ ours) / np.linalg.norm(ours), 1)
            yield np.degrees(np.arccos(cosine)), abs(amplitudes[at] / modes.amplitudes[at] - 1)

    def assert_honest(self, modes, least):
        assert modes.n_resolved >= least
        for at, (angle, size) in enumerate(self.errors(modes)):
            assert angle < 2 * modes.shape_errors[at] + 3
            assert size < 3 * modes.amplitude_errors[at] + 0.05


@pytest.fixture(scope="session")
def case_of():
    return Case
