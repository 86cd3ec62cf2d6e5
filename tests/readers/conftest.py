from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import meshless_modes as mm


@dataclass
class Flow:
    """Synthetic particles on parabolas, whose velocities any second-order difference gets exactly.

    times: (n_t,). positions, velocities: (n_t, n, 3).
    """

    times: np.ndarray
    positions: np.ndarray
    velocities: np.ndarray

    @classmethod
    def at(cls, times, n=7):
        rng = np.random.default_rng(1)
        start, speed, acceleration = rng.integers(-40, 40, (3, n, 3)) / [[[0.25]], [[8]], [[4]]]
        t = np.asarray(times, float)[:, None, None]
        return cls(t.ravel(), start + speed * t + acceleration * t**2 / 2, speed + acceleration * t)

    def table(self, *columns):
        n_t, n, _ = self.positions.shape
        rows = np.concatenate([self.positions, self.velocities], axis=2).reshape(-1, 6)
        table = pd.DataFrame(rows, columns=list("xyzuvw"))
        table["t"] = np.repeat(self.times, n)
        table["frame"] = np.repeat(np.arange(n_t), n)
        table["track"] = np.tile(np.arange(n), n_t)
        return table[list(columns or "txyzuvw")]

    def check(self, particles, times=None, axes=slice(None), rtol=1e-9):
        np.testing.assert_allclose(particles.times, self.times if times is None else times, rtol)
        np.testing.assert_allclose(list(particles.positions), self.positions[..., axes], rtol)
        np.testing.assert_allclose(list(particles.values), self.velocities[..., axes], rtol, 1e-9)


@pytest.fixture
def flow_at():
    return Flow.at


@pytest.fixture
def flow():
    return Flow.at(np.arange(1, 6) / 4)


@pytest.fixture
def read(tmp_path):
    """Save a table, text or bytes as run.csv, and read it."""

    def save_and_read(content, *arguments, **options):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        path = tmp_path / "run.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return mm.read_particles(path, *arguments, **options)

    return save_and_read


@pytest.fixture
def dropped():
    return lambda particles: particles.metadata.settings["read"]["dropped"]


@pytest.fixture
def notes():
    return lambda particles: " ".join(particles.metadata.settings["read"]["notes"])
