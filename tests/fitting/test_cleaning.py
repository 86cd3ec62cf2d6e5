import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.fitting.cleaning import find_outliers, smoothed

SQUARE = mm.Box([0, 0], [1, 1])


def test_outliers_go_and_clean_particles_stay(sampled, waves, rng):
    clean = sampled(SQUARE, lambda x, t: waves(x / 2, t), np.arange(20), 400)
    assert find_outliers(clean)[1] == {"dropped": 0}
    wrong = rng.permutation(8000) < 160
    values = np.where(wrong[:, None], rng.uniform(-8, 8, (8000, 2)), clean.values.rows)
    marks, record = find_outliers(clean.with_values(values))
    kept = clean.with_values(values).where(~marks)
    assert record["dropped"] == 8000 - kept.counts.sum() == pytest.approx(wrong.sum(), rel=0.2)
    truth = np.concatenate([waves(x / 2, t) for t, x in enumerate(kept.positions)])
    assert np.std(kept.values.rows - truth) < 0.02


@pytest.mark.parametrize("share", [0, 0.01])
def test_a_front_and_a_burst_keep_their_particles_among_outliers(sampled, rng, share):
    def flow(points, time):
        burst = (time == 5) & (np.linalg.norm(points - [0.85, 0.5], axis=1) < 0.11)
        return np.c_[points[:, 0] < 0.45 + 0.2 * np.sin(time), 2 * burst]

    clean = sampled(SQUARE, flow, np.arange(20), 300)
    wrong = rng.random(6000) < share
    values = rng.normal(clean.values.rows, 0.01)
    values[wrong] = 3 * rng.choice([-1, 1], (wrong.sum(), 2))
    marks, _ = find_outliers(clean.with_values(values))
    assert (marks is None) if not share else np.count_nonzero(marks != wrong) <= 2


def test_the_peaks_of_small_eddies_are_no_outliers(sampled, rng):
    def flow(points, time):
        centres = np.random.default_rng(time).random((3, 2))
        squares = np.square(points[:, None] - centres).sum(axis=2)
        return np.outer((1 / (1 + squares / 0.02**2)).sum(axis=1), [1, -1])

    assert find_outliers(sampled(SQUARE, flow, np.arange(40), 300))[0] is None


def swaying(tmp_path, rng, noise, frequency):
    """Particles read from positions alone, and their true velocities: a uniform sway of 1 m/s."""
    times, start = np.arange(60) / 50, rng.random((200, 2))
    phase = 2 * np.pi * frequency * times
    sway = np.c_[np.sin(phase), np.cos(phase)] / (2 * np.pi * frequency)
    positions = start + sway[:, None] + rng.normal(0, noise, (60, 200, 2))
    frames, tracks = np.indices((60, 200)).reshape(2, -1)
    np.savez(
        tmp_path / "tracks.npz", frame=frames, track=tracks, positions=positions.reshape(-1, 2)
    )
    truth = np.repeat(np.c_[np.cos(phase), -np.sin(phase)], 200, axis=0)
    return mm.read_particles(tmp_path / "tracks.npz", dt=0.02), truth


def test_the_smoother_finds_the_noise_and_takes_most_of_it_off(tmp_path, rng):
    particles, truth = swaying(tmp_path, rng, noise=0.01, frequency=1)
    velocities, record = smoothed(particles)
    np.testing.assert_allclose(record["position_noise"], 0.01, rtol=0.05)
    before, after = (np.std(one.values.rows - truth) for one in (particles, velocities.fitted))
    assert after < 0.5 * before
    assert velocities.measured is particles
    assert velocities.fitted.positions is particles.positions


def test_fast_motion_that_a_difference_damps_is_restored(tmp_path, rng):
    particles, truth = swaying(tmp_path, rng, noise=1e-5, frequency=9)
    velocities, record = smoothed(particles)
    gains = [np.vdot(one.values.rows, truth) / len(truth) for one in (particles, velocities.fitted)]
    assert gains == pytest.approx([np.sinc(2 * 9 / 50), 1], abs=0.03)
    assert record["passband"] > 9


def test_each_is_counted_and_can_be_turned_off(tmp_path, rng):
    particles, _ = swaying(tmp_path, rng, noise=0.01, frequency=1)
    plain, cleaned = (
        mm.regress(particles, **options).metadata.settings["regress"]
        for options in ({}, {"smooth_tracks": True, "drop_ghosts": True})
    )
    assert not plain.keys() & {"smoothing", "ghosts"}
    used = 12000 - cleaned["ghosts"]["dropped"] - cleaned["particles_outside"]
    assert cleaned["smoothing"]["smoothed"] == pytest.approx(used, abs=20)


def test_measured_velocities_are_never_smoothed(tracked_eddies):
    particles, _ = tracked_eddies(count=50, n_t=20)
    assert smoothed(particles)[0].fitted is particles
