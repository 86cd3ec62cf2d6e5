import numpy as np
import pytest

import meshless_modes as mm
from two_waves import fast, slow

N_TRACKS, TIMES = 300, np.arange(40) / 23


@pytest.fixture(scope="package")
def box():
    return mm.Box([0, 0], [1, 0.5])


@pytest.fixture(scope="package")
def tracks(box):
    """Synthetic: two travelling waves about a mean of 3, on tracks that drift along them."""
    rng = np.random.default_rng(0)
    start = box.random_points(N_TRACKS, rng)
    positions = [(start + np.array([0.4 * t, 0])) % 1 for t in TIMES]
    values = [
        3 + slow(t, x[:, 0]) + fast(t, x[:, 0]) + rng.normal(0, 0.02, N_TRACKS)
        for t, x in zip(TIMES, positions, strict=True)
    ]
    return mm.Particles(TIMES, positions, values, track_ids=[np.arange(N_TRACKS)] * len(TIMES))
