"""Choosing snapshots, times and points of a field."""

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.model.runs import end_to_end

POINTS = np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]])


def uniform(times, signal, **metadata):
    values = np.multiply.outer(signal, np.ones((4, 1)))
    return mm.Field.from_grid(times, POINTS, values, metadata=mm.Metadata(**metadata))


def test_a_cubic_in_time_is_exact_between_uneven_snapshots(rng):
    times, cubic = np.cumsum(rng.uniform(0.5, 1, 12)), np.polynomial.Polynomial(rng.normal(size=4))
    field, wanted = uniform(times, cubic(times)).without_mean(), rng.uniform(*times[[0, -1]], 50)
    found = field.evaluate(POINTS, times=wanted, add_mean=True)
    np.testing.assert_allclose(found[:, 0, 0], cubic(wanted))
    np.testing.assert_array_equal(
        field.evaluate(POINTS, times=times[-1]), field.evaluate(POINTS, -1)
    )


def test_the_slope_in_time_is_continuous_at_a_snapshot(rng):
    field = uniform(np.arange(9), rng.normal(size=9))
    before, after = np.diff(field.evaluate(POINTS, times=[3.999, 4, 4.001])[:, 0, 0]) / 0.001
    assert before == pytest.approx(after, abs=0.02)


def test_no_value_is_made_up_across_runs_or_outside_the_record():
    times, runs = end_to_end({"a": np.arange(4.0), "b": np.arange(4.0)})
    field = uniform(times, np.repeat([1.0, 5], 4), runs=runs)
    np.testing.assert_allclose(field.evaluate(POINTS, times=[2.5, times[4] + 0.5])[:, 0, 0], [1, 5])
    for time, cause in [(3.5, "between two runs"), (-0.1, "outside"), (np.nan, "finite")]:
        with pytest.raises(mm.InputError, match=cause):
            field.evaluate(POINTS, times=time)
    with pytest.raises(mm.InputError, match="in a pause"):
        uniform(times, times).evaluate(POINTS, times=3.5)
    with pytest.raises(mm.InputError, match="not both"):
        field.evaluate(POINTS, 0, times=0)
    with pytest.warns(UserWarning, match="across a gap of 5"):
        uniform([0, 1, 2, 7, 8], np.zeros(5)).evaluate(POINTS, times=3)


@pytest.mark.filterwarnings("ignore:The snapshots are independent")
def test_points_may_have_any_shape(rng):
    values = rng.normal(size=(32, 4, 2))
    field = mm.Field.from_grid(np.arange(32), POINTS, values, subtract_mean=True)
    mesh = np.meshgrid(rng.random(2), rng.random(3))
    stacked = np.stack(mesh, axis=-1)
    pod, towne = mm.pod(field, 2), mm.spod_towne(field, 8)
    calls = [field.evaluate, field.gradient, field.vorticity, field.fluid, pod.spatial]
    for call in [*calls, pod.vorticity, pod.reconstruct, towne.reconstruct, pod.fluid]:
        flat = call(stacked.reshape(6, 2))
        for points in mesh, stacked:
            np.testing.assert_array_equal(call(points), flat.reshape(-1, 3, 2, *flat.shape[2:]))
        np.testing.assert_allclose(call(stacked[0, 1]), flat[:, 1])
    with pytest.raises(mm.InputError, match=r"not \(2, 4, 5\)"):
        field.evaluate(np.zeros((2, 4, 5)))


@pytest.fixture(scope="module")
def past_a_moving_ball():
    random, times = np.random.default_rng(0), np.arange(24) / 23
    ball = mm.Moving(mm.Ball([0, 0.5], 0.15), [0, 1], [[0.25, 0], [0.75, 0]])
    domain = mm.Box([0, 0], [1, 1], obstacles=[ball])
    positions = [
        x[domain.fluid(x, t)[0]] for x, t in zip(random.random((24, 200, 2)), times, strict=True)
    ]
    values = [np.sin(3 * x - 20 * t) for x, t in zip(positions, times, strict=True)]
    return mm.regress(mm.Particles(times, positions, values), domain, estimate_errors=True)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_selection_is_those_snapshots_with_their_fluid(past_a_moving_ball, lazy, rng, tmp_path):
    whole, chosen, points = past_a_moving_ball, [0, 1, 2, 5], rng.random((200, 2))
    whole.save(tmp_path / "whole.h5")
    mm.load(tmp_path / "whole.h5", lazy=lazy).select(chosen).save(tmp_path / "part.h5")
    part = mm.load(tmp_path / "part.h5")
    for name in "evaluate", "gradient", "fluid":
        expected = getattr(whole, name)(points, chosen)
        np.testing.assert_array_equal(getattr(part, name)(points), expected)
    np.testing.assert_allclose(part.correlation(), whole.correlation()[np.ix_(chosen, chosen)])
    np.testing.assert_array_equal(part.occupancy.times, part.times)
    assert part.occupancy.share([[0.3, 0.5], [0.75, 0.5]]) == pytest.approx([0, 1], abs=0.01)


@pytest.mark.filterwarnings("ignore:the record is too short")
def test_a_selection_keeps_its_errors_only_if_they_can_be_estimated(past_a_moving_ball):
    assert mm.pod(past_a_moving_ball.select(slice(20)), 2).shape_errors is not None
    assert mm.pod(past_a_moving_ball.select(slice(6)), 2).shape_errors is None
    for snapshots, cause in [([3, 1], "must increase"), (slice(0), "at least one"), (99, "are 24")]:
        with pytest.raises(mm.InputError, match=cause):
            past_a_moving_ball.select(snapshots)


def test_a_reference_changes_no_value_and_is_stored(tmp_path):
    times = np.arange(40) / 10
    field = uniform(times, np.cos(2 * np.pi * times)).without_mean()
    mm.pod(field.with_reference(0.02, 0.1, "c")).save(tmp_path / "pod.h5")
    modes = mm.load(tmp_path / "pod.h5")
    assert modes.amplitudes == pytest.approx([0.5**0.5])
    for metadata in modes.metadata, modes.mean.metadata:
        assert (metadata.reference_time, metadata.reference_name) == (pytest.approx(0.2), "c")
    with pytest.raises(mm.InputError, match="reference_length must be a positive"):
        field.with_reference(-1)
    with pytest.raises(mm.InputError, match="needs a reference length"):
        mm.Metadata(reference_speed=1)


def test_a_dataset_is_nan_wherever_a_moving_body_is(past_a_moving_ball):
    data = past_a_moving_ball.to_xarray({"x": [0.25, 0.75], "y": 0.5})
    assert data.u[[0, -1], 0].isnull().values.tolist() == [[True, False], [False, True]]
    assert (data.fluid == data.u.notnull()).all()
