"""From particles to the errors of their modes."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.decompositions.core.compare import subspace_angle
from meshless_modes.fitting.validation.halves import REFITTED_SNAPSHOTS, refitted_snapshots

pytestmark = pytest.mark.filterwarnings("ignore:the record is too short")

SQUARE = mm.Box([0, 0], [1, 1])
AMPLITUDES = np.array([1, 0.5, 0.25])
TIMES = np.arange(64)


def shapes(points):
    """Orthonormal on the square, (3, n_points, 1)."""
    x, y = np.pi * points.T
    return (
        2
        * np.array([np.cos(a * x) * np.cos(b * y) for a, b in [(1, 2), (3, 1), (2, 3)]])[..., None]
    )


def standing_waves(points, time):
    in_time = 2**0.5 * np.cos(2 * np.pi * np.array([5, 9, 14]) * time / len(TIMES))
    return np.tensordot(AMPLITUDES * in_time, shapes(points), 1)


@pytest.fixture(scope="module")
def particles(sampled):
    random = np.random.default_rng(0)

    def noisy(points, time):
        return standing_waves(points, time) + 0.3 * random.standard_normal((len(points), 1))

    return sampled(SQUARE, noisy, TIMES, 150)


@pytest.fixture(scope="module")
def field(particles):
    return mm.regress(particles, SQUARE, method="auto")


def estimate_over_truth(modes):
    points = SQUARE.random_points(20_000, np.random.default_rng(0))
    ours, true = modes.spatial(points, slice(3))[..., 0], shapes(points)[..., 0]
    cosines = np.vecdot(ours, true) / np.sqrt(np.vecdot(ours, ours) * np.vecdot(true, true))
    return modes.shape_errors[:3] / np.degrees(np.arccos(np.abs(cosines)))


def mean_estimate_over_truth(modes):
    """The true mean is zero."""
    points = SQUARE.random_points(5000, np.random.default_rng(0))
    return modes.mean_error / np.sqrt(np.mean(modes.mean.evaluate(points) ** 2))


def test_kriged_modes_and_their_mean_have_errors_near_the_estimates(particles):
    modes = mm.pod(mm.regress(particles, SQUARE, method="kriging", estimate_errors=True))
    assert np.abs(np.log(estimate_over_truth(modes))).max() < np.log(1.5)
    assert 1 / 2 < mean_estimate_over_truth(modes) < 2
    assert modes.n_resolved == 3


def test_noise_that_pooling_has_learnt_counts_though_both_halves_share_it(field):
    assert field.metadata.settings["regress"]["method"] == "pooled"
    modes = mm.pod(field)
    # The halves alone give a ninth of the true angles, and six modes.
    assert np.abs(np.log(estimate_over_truth(modes))).max() < np.log(2)
    assert modes.n_resolved == 3


def test_a_fit_that_more_tracks_do_not_improve_has_resolved_modes(sampled, rng):
    """The held-out error is all noise here, whatever the share of the tracks."""

    def flow(points, time):
        return np.sin(time) * points + 0.1 * rng.standard_normal(points.shape)

    field = mm.regress(sampled(SQUARE, flow, TIMES[:8], 300), SQUARE, method="auto")
    modes, points = mm.pod(field), SQUARE.random_points(5000, rng)
    true = np.degrees(subspace_angle(modes.spatial(points, [0]), points[None], None))
    assert modes.n_resolved == 1
    assert 1 / 2 < modes.shape_errors[0] / true < 2


@pytest.mark.parametrize("method", ["snapshot", "auto"])
def test_white_noise_has_no_resolved_mode(method, sampled, rng):
    noise = sampled(SQUARE, lambda points, _: rng.standard_normal(points.shape), TIMES, 100)
    with pytest.warns(UserWarning, match="no better than the mean"):
        field = mm.regress(noise, SQUARE, method=method, estimate_errors=True)
    assert [one(field).n_resolved for one in (mm.pod, mm.mpod, mm.spod_sieber)] == [0, 0, 0]


def test_a_pooled_mean_has_the_error_of_a_least_squares_fit_which_bounds_the_true_one(field):
    modes, n_functions = mm.pod(field), field.coefficients.shape[1]
    assert modes.mean_error == pytest.approx(0.3 * (n_functions / (150 * 64)) ** 0.5, rel=0.2)
    assert mean_estimate_over_truth(modes) > 1


@pytest.mark.parametrize("n_bad", [1, 600])
def test_an_error_that_stays_with_a_track_makes_no_resolved_mode(n_bad, rng):
    """Fixed probes, of which some have a hum of their own."""
    points = SQUARE.random_points(600, rng)
    hums = np.sin(np.outer(TIMES, rng.uniform(1.6, 3, 600)) + rng.uniform(0, 7, 600))
    hums *= 3 / n_bad**0.5 * (np.arange(600) < n_bad)
    values = np.array([standing_waves(points, time) for time in TIMES]) + hums[..., None]
    ids = np.tile(np.arange(600), (len(TIMES), 1))
    tracks = mm.Particles(TIMES, [points] * len(TIMES), values, track_ids=ids)
    field = mm.regress(tracks, SQUARE, estimate_errors=True)
    assert mm.pod(field).n_resolved == 3


def test_a_field_stored_by_the_last_release_gets_errors_from_its_halves(field):
    names = ("times", "misfits", "steps", "n_particles", "n_learnt")
    record = {name: np.asarray(field.halves.metadata[name]).tolist() for name in names}
    modes = mm.pod(replace(field, halves=replace(field.halves, metadata=record)))
    assert np.abs(np.log(estimate_over_truth(modes))).max() < np.log(2)
    assert modes.n_resolved == 3


@pytest.mark.parametrize("lazy", [False, True])
def test_the_errors_survive_saving(field, lazy, tmp_path):
    field.save(tmp_path / "field.h5")
    mm.pod(mm.load(tmp_path / "field.h5", lazy=lazy)).save(tmp_path / "pod.h5")
    before, after = mm.pod(field), mm.load(tmp_path / "pod.h5")
    np.testing.assert_allclose(after.shape_errors[:5], before.shape_errors[:5], rtol=1e-6)
    assert after.n_resolved == before.n_resolved


def test_the_papers_fit_estimates_errors_only_if_asked_and_stays_the_same(particles):
    plain, judged = (mm.regress(particles, SQUARE, estimate_errors=ask) for ask in (None, True))
    np.testing.assert_array_equal(plain.coefficients, judged.coefficients)
    assert mm.pod(plain).n_resolved is None


def test_a_long_record_is_refitted_in_segments_from_end_to_end():
    few = np.zeros((5000, 4, 1))
    chosen = refitted_snapshots(mm.Particles(np.arange(5000), few, few))
    assert len(np.unique(chosen)) == max(REFITTED_SNAPSHOTS)
    assert np.count_nonzero(np.diff(chosen) > 1) == 7
    assert np.histogram(chosen, 8, (0, 5000))[0].tolist() == [64] * 8


def test_refitted_segments_equal_those_of_a_refit_of_everything(sampled, waves, monkeypatch):
    """Kriging draws on the frames beside a segment, and a track stays in its half."""
    drawn = sampled(SQUARE, waves, np.arange(48), 40)
    ids = np.arange(48 * 40).reshape(48, 40)
    tracks = mm.Particles(drawn.times, drawn.positions, drawn.values, track_ids=ids)
    fit = partial(
        mm.regress, tracks, SQUARE, method="kriging", subtract_mean=False, estimate_errors=True
    )
    whole = fit()
    assert whole.metadata.settings["regress"]["lag"] > 0
    monkeypatch.setattr("meshless_modes.fitting.validation.halves.REFITTED_SNAPSHOTS", (8, 8))
    every, some = whole.halves, fit().halves
    chosen = some.metadata["times"].astype(int)
    np.testing.assert_allclose(some.values, every.values[chosen], atol=1e-5)
