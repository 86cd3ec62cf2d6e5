"""The same checks on every method in the table. The flow is synthetic."""

from itertools import pairwise

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.fitting.lattices import Resolution
from meshless_modes.fitting.mean import fit_mean
from meshless_modes.fitting.method import TrainingData
from meshless_modes.fitting.methods import METHODS
from meshless_modes.fitting.options import RbfOptions
from meshless_modes.fitting.pooled import windows
from meshless_modes.fitting.validation.choice import CLASSES

SQUARE = mm.Box([0, 0], [1, 1])
N_T = 60


def flow(points, time):
    """Vortices that drift with a stream, which solve Euler's equations."""
    x, y = 4 * points.T
    return np.c_[1 + np.sin(x - 4 * time) * np.cos(y), -np.cos(x - 4 * time) * np.sin(y)]


@pytest.fixture(scope="module")
def data(sampled):
    particles = sampled(SQUARE, flow, 0.1 * np.arange(N_T), 60)
    resolution = Resolution.of(particles, SQUARE)
    return TrainingData(
        particles, particles, resolution, fit_mean(particles, resolution), RbfOptions()
    )


@pytest.fixture(scope="module", params=METHODS)
def method(request, data):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(windows, "LONGEST_CORE", N_T // 2)  # so that pooling has chunks too
        return CLASSES[request.param].learn(data)


def fitted(method, particles, snapshots):
    return np.concatenate(list(method.fits(particles, np.asarray(snapshots))))


@pytest.fixture(scope="module")
def whole(method, data):
    return fitted(method, data.particles, range(N_T))


def test_it_suits_the_record_and_describes_itself(method, data):
    assert type(method).objection(data, {}) is None
    assert str(method.space.metric.size) in method.describe()[0]


def test_it_fits_the_flow(method, whole, data, rng):
    points = SQUARE.random_points(300, rng)
    field = mm.Field(data.particles.times, whole, method.space, method.mean)
    truth = np.stack([flow(points, time) for time in field.times])
    error = np.linalg.norm(field.evaluate(points, add_mean=True) - truth)
    # There are twelve particles along a wave. A fit of the mean alone would give 1.
    assert error < 0.25 * np.linalg.norm(truth - truth.mean(axis=0))


def test_chunks_fitted_from_a_saved_method_are_the_whole_fit(method, whole, data, tmp_path):
    method.save(tmp_path / "method.h5")
    loaded = mm.load(tmp_path / "method.h5")
    boundaries = loaded.chunk_boundaries(data.particles)
    edges = boundaries[[0, len(boundaries) // 2, -1]]
    assert edges[0] == 0 < edges[1] < N_T == edges[2]
    chunks = [fitted(loaded, data.particles, range(*ends)) for ends in pairwise(edges)]
    np.testing.assert_array_equal(np.concatenate(chunks), whole)


def test_a_snapshot_does_not_depend_on_which_others_are_wanted(method, whole, data):
    some = fitted(method, data.particles, [3, 17, 44])
    np.testing.assert_allclose(some, whole[[3, 17, 44]], atol=1e-5)  # sums in float32


def test_it_draws_on_no_frame_beyond_its_chunk_and_reach(method, whole, data):
    stop = method.chunk_boundaries(data.particles)[1]
    values = data.particles.values.rows.copy()
    values[data.particles.positions.offsets[stop + method.reach] :] += 5
    changed = fitted(method, data.particles.with_values(values), range(stop))
    np.testing.assert_array_equal(changed, whole[:stop])
