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


@pytest.fixture(scope="session")
def tracked_eddies():
    """Makes tracers in a synthetic flow of random waves, free of divergence, in the unit box.

    Also gives a function for a field's error over the rms of that flow.
    """

    def make(count, n_t, dim=2, step=0.01, wavenumber=7):
        rng = np.random.default_rng(2)
        waves = rng.normal(0, wavenumber, (20, dim))
        swings = rng.normal(0, 0.3, (20, dim))
        swings -= waves * ((swings * waves).sum(1) / (waves**2).sum(1))[:, None]
        phases, rates = rng.uniform(0, 2 * np.pi, 20), rng.normal(0, 3, 20)

        def flow(points, time):
            return np.sin(points @ waves.T + phases - rates * time) @ swings

        times, x, ids = step * np.arange(n_t), rng.random((count, dim)), np.arange(count)
        rows = []
        for time in times:
            rows.append((x, flow(x, time), ids))
            x = x + step * flow(x + step / 2 * flow(x, time), time + step / 2)
            left = ((x < 0) | (x > 1)).any(axis=1)
            x, ids = x % 1, ids + count * left
        positions, values, tracks = zip(*rows, strict=True)
        probes = rng.random((400, dim))
        truth = np.stack([flow(probes, time) for time in times])

        def error(field):
            wrong = field.evaluate(probes, add_mean=True) - truth
            return np.linalg.norm(wrong) / np.linalg.norm(truth)

        return mm.Particles(times, positions, values, track_ids=tracks), error

    return make
