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
