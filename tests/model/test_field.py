from dataclasses import replace

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.fitting.rbf.gram import gram_matrix
from meshless_modes.fitting.rbf.space import RbfSpace
from meshless_modes.model.clock import even_step, time_weights
from meshless_modes.support import arrays


@pytest.fixture(params=["gridded", "rbf"])
def field(request, rng):
    """Long and wide enough to take several tiles and panels."""
    if request.param == "gridded":
        values = rng.normal(size=(300, 1500, 3))
        return mm.Field.from_grid(np.arange(300), rng.random((1500, 2)), values, rng.random(1500))
    basis = RbfBasis.place(mm.Box([0, 0], [3, 1]), 2250)
    space = RbfSpace(basis, gram_matrix(basis))
    return mm.Field(np.arange(300.0), rng.normal(size=(300, 1500, 3)), space)


def test_correlation_is_the_dense_product_on_any_number_of_threads(field, monkeypatch):
    metric = field.space.metric.matrix
    expected = sum(one @ metric @ one.T for one in field.coefficients.transpose(2, 0, 1))
    results = []
    for threads in "13":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(field.correlation())
    np.testing.assert_allclose(results[0], expected, atol=1e-12 * expected.max())
    np.testing.assert_array_equal(*results)


def test_a_field_on_disk_streams_to_the_same_answers(field, tmp_path, monkeypatch, rng):
    field.save(tmp_path / "field.h5")
    monkeypatch.setattr(arrays, "SLAB_ELEMENTS", 100_000)
    lazy = mm.load(tmp_path / "field.h5", lazy=True).without_mean()
    assert not isinstance(lazy.coefficients, np.ndarray)
    fluctuations = field.coefficients - field.coefficients.mean(axis=0)
    weights = rng.normal(size=(300, 2)) @ [[1], [1j]]
    np.testing.assert_allclose(lazy.project(weights), np.tensordot(weights.T, fluctuations, 1))
    points = rng.random((5, 2))
    np.testing.assert_allclose(
        lazy.evaluate(points, [7, 2], add_mean=True), field.evaluate(points)[[7, 2]]
    )


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_gridded_field_reproduces_a_linear_function_between_its_points(dim, rng):
    slope, points = rng.normal(size=(dim, 2)), rng.random((200, dim))
    field = mm.Field.from_grid([0], points, [points @ slope + 1])
    between = 0.3 + 0.4 * rng.random((20, dim))
    np.testing.assert_allclose(field.evaluate(between, 0), between @ slope + 1)
    gradient = field.space.gradient(field.coefficients[0], between)
    np.testing.assert_allclose(gradient, np.broadcast_to(slope.T, gradient.shape))


def test_time_weights_integrate_over_dropped_frames():
    times = np.delete(np.arange(200) / 200, np.arange(21, 100, 2))
    assert time_weights(times) @ np.sin(2 * np.pi * times) == pytest.approx(0, abs=1e-3)
    with pytest.raises(mm.InputError, match=r"between t = 0.1 and t = 0.11"):
        even_step(times, "DMD")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: mm.Particles([0, 0], [[[0]], [[1]]], [[1], [1]]), "times must increase"),
        (lambda: mm.Particles([0], [[[0], [1]]], [[1]]), "snapshot 0 has 2 positions but 1 value"),
        (lambda: mm.Particles([0, 1], [[[0]]], [[1]]), "2 times but 1 snapshots"),
        (lambda: mm.Particles([0, 1], [[[0]], [[1]]], [[1], [np.nan]]), r"values\[1\].* finite"),
        (lambda: mm.Particles([0, 1], [[[0]], [[1, 2]]], [[1], [1]]), r"positions\[1\] has 2"),
        (lambda: mm.Particles([0], [[[0, 1], [2]]], [[1, 1]]), r"positions\[0\] must be a regular"),
        (lambda: mm.Field.from_grid([0], [[0], [1]], np.ones((1, 3, 1))), r"shape \(1, 2, "),
        (lambda: mm.Field.from_grid([0], [[0]], np.ones((1, 1, 1)), [-1]), "weights must be"),
    ],
)
def test_bad_arrays_are_refused(make, cause):
    with pytest.raises(mm.InputError, match=cause):
        make()


@pytest.mark.parametrize("kind", ["gridded", "regressed"])
def test_without_mean_keeps_a_mean_that_the_field_has(kind, rng, tmp_path):
    points, times = rng.random((200, 2)), np.arange(8.0)
    values = 3 + points * times[:, None, None]
    if kind == "gridded":
        field = mm.Field.from_grid(times, points, values, subtract_mean=True)
    else:
        field = mm.regress(mm.Particles(times, [points] * 8, values), mm.Box([0, 0], [1, 1]))
    field.save(tmp_path / "field.h5")
    field = mm.load(tmp_path / "field.h5")
    later = replace(field, times=times[4:], coefficients=field.coefficients[4:])
    centred, whole = later.without_mean(), later.evaluate(points, add_mean=True)
    # A mean on a lattice takes the radial functions' sum as a spline.
    np.testing.assert_allclose(centred.evaluate(points, add_mean=True), whole, atol=0.02)
    np.testing.assert_allclose(centred.mean.evaluate(points, 0), whole.mean(axis=0), atol=0.02)
