from dataclasses import replace

import numpy as np
import pytest

import meshless_modes as mm


@pytest.fixture(scope="session")
def swirl():
    """Makes a synthetic field on a grid over `upper`: a vortex at 2 Hz, and a wave at 7 Hz."""

    def make(upper, metadata, times=None):
        times = np.arange(64) / 32 if times is None else times
        unit = np.indices([11] * len(upper)).reshape(len(upper), -1).T / 10
        x, y, t = unit[:, 0] - 0.3, unit[:, 1] - 0.3, times[:, None]
        values = 0.01 * np.random.default_rng(0).standard_normal((len(t), *unit.shape))
        core = 8 * np.exp(-(x**2 + y**2) / 0.05) * np.sin(4 * np.pi * t)
        values[..., 0] += 1 - y * core
        values[..., 1] += x * core + 0.1 * np.sin(14 * np.pi * t - 6 * x)
        domain, metadata = mm.Box([0] * len(upper), upper), replace(metadata, synthetic=True)
        return mm.Field.from_grid(
            times, unit * upper, values, subtract_mean=True, domain=domain, metadata=metadata
        )

    return make


@pytest.fixture(scope="session")
def trusted():
    """Makes a POD of four modes, with made-up errors."""

    def make(field):
        return replace(
            mm.pod(field, 4),
            shape_errors=np.array([1.23, 12.3, 14, 80]),
            amplitude_errors=np.array([0.004, 0.05, 0.06, 0.9]),
            n_resolved=3,
        )

    return make
