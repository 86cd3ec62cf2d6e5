import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.fitting.rbf.ridge import select_ridge
from meshless_modes.fitting.validation.holdout import split

SQUARE = mm.Box([0, 0], [1, 1])


def tracked(rng, ids):
    points = [rng.random((len(some), 2)) for some in ids]
    return mm.Particles(range(len(ids)), points, points, track_ids=ids)


def test_tracks_are_held_out_whole(rng):
    particles = tracked(rng, [rng.permutation(100) + 5 * step for step in range(40)])
    kept, held = split(particles)
    assert not set(kept.track_ids.rows) & set(held.track_ids.rows)
    np.testing.assert_array_equal(kept.counts + held.counts, particles.counts)
    assert held.counts.sum() == pytest.approx(400, abs=20)
    assert set(split(particles)[1].track_ids.rows) == set(held.track_ids.rows)
    assert set(split(particles, seed=1)[1].track_ids.rows) != set(held.track_ids.rows)


def test_every_sample_of_a_record_holds_out_nearly_the_same_tracks(rng):
    particles = tracked(rng, [rng.permutation(1000) for _ in range(4)])
    first, last = (set(split(particles.select(at))[1].track_ids.rows) for at in (0, 3))
    assert first == last


def test_unlinked_particles_are_not_one_track(rng):
    assert split(tracked(rng, [np.full(100, -1)] * 10))[1].counts.sum() == 100


def test_a_single_track_cannot_be_split(rng):
    with pytest.raises(mm.InputError, match="two particles or tracks"):
        split(tracked(rng, [[7]] * 10))


@pytest.mark.filterwarnings("ignore:.*left out")
def test_the_held_out_error_is_the_true_error_whatever_the_mean(waves, sampled, rng):
    counts = np.where(np.arange(150) == 3, 0, 80)
    particles = sampled(SQUARE, lambda x, t: waves(x, t) + 50 * x, np.arange(150), counts)
    field = mm.regress(particles, SQUARE, estimate_errors=True)
    found = field.metadata.settings["regress"]["held_out_errors"]["snapshot"]
    points = rng.random((500, 2))
    truth = np.stack([waves(points, time) for time in field.times])
    wrong = field.evaluate(points, add_mean=True) - 50 * points - truth
    expected = np.linalg.norm(wrong) / np.linalg.norm(truth)
    assert found == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize(("noise", "least", "most"), [(0, 0, 0.003), (1, 0.3, 10)])
def test_the_ridge_follows_the_noise(waves, sampled, rng, noise, least, most):
    def flow(points, time):
        return waves(points, time) + noise * rng.standard_normal(points.shape)

    particles = sampled(SQUARE, flow, np.arange(20), 400)
    assert least <= select_ridge(particles, RbfBasis.place(SQUARE, 400)) <= most
