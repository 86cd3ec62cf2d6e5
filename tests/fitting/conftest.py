import numpy as np
import pytest

import meshless_modes as mm


@pytest.fixture
def seeded(rng):
    """Makes particles spread evenly over a domain, with the values flow(positions, time)."""

    def make(domain, counts, flow, times=None, dtype=np.float64):
        times = np.arange(len(counts)) if times is None else times
        positions = [domain.random_points(count, rng) for count in counts]
        values = [flow(*one).astype(dtype) for one in zip(positions, times, strict=True)]
        return mm.Particles(times, positions, values)

    return make


@pytest.fixture(scope="session")
def waves():
    """Two travelling waves in any number of dimensions, too fine for a few particles."""

    def flow(points, time, n_components=2):
        first = 9 * points[:, 0] + 3 * points[:, -1] - 0.35 * time
        second = 5 * points[:, 0] - 8 * points[:, -1] - 0.61 * time
        shifts = np.arange(n_components)
        return np.sin(first[:, None] + shifts) + 0.6 * np.cos(second[:, None] - 2 * shifts)

    return flow


@pytest.fixture(scope="session")
def sampled():
    """Makes particles at fresh random places in a domain, with the values flow(points, time)."""

    def make(domain, flow, times, counts):
        rng = np.random.default_rng(1)
        counts = np.broadcast_to(counts, len(times))
        positions = [domain.random_points(count, rng) for count in counts]
        return mm.Particles(times, positions, list(map(flow, positions, times)))

    return make
