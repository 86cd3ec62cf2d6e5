from functools import partial

import numpy as np
import pytest
from scipy.signal import welch

import meshless_modes as mm
from meshless_modes.study.cases.catalogue import load_record
from meshless_modes.study.sampling.scatter import scatter
from meshless_modes.study.scores import field_error

SQUARE = mm.Box([0, 0], [1, 1])
alone = partial(mm.regress, subtract_mean=False)
pooled = partial(mm.regress, method="pooled", subtract_mean=False)


def errors(field, flow):
    """The relative error of each snapshot against the known flow."""
    domain, rng = field.space.domain, np.random.default_rng(2)
    points = domain.random_points(400, rng)
    truth = np.stack([flow(points, time) for time in field.times])
    return np.sqrt(((field.evaluate(points) - truth) ** 2).mean(axis=(1, 2)) / (truth**2).mean())


def test_beats_the_fit_of_each_snapshot_with_no_seam_between_windows(waves, sampled):
    particles = sampled(SQUARE, waves, np.arange(400), 25)
    field = pooled(particles, SQUARE)
    usual = errors(alone(particles, SQUARE), waves).mean()
    assert errors(field, waves).mean() < 0.25 * usual
    assert errors(field, waves)[195:205].max() < 0.35 * usual
    settings = field.metadata.settings["regress"]
    assert settings["pooled_error"] < 0.3 * settings["snapshot_error"]
    # Each wave is a pair of POD modes, which share its mean square over two components.
    assert np.sum(mm.pod(field, 4).amplitudes ** 2) == pytest.approx(1 + 0.6**2, rel=0.08)


@pytest.mark.parametrize(
    ("domain", "n_components", "count"),
    [
        (mm.Box([0], [4]), 1, 12),
        (mm.Box([0, 0], [1.5, 1], [mm.Ball([0.6, 0.5], 0.3)]), 1, 30),
        (mm.Box([0, 0, 0], [1, 0.6, 0.6]), 3, 30),
    ],
)
def test_any_dimension_and_number_of_components(waves, sampled, domain, n_components, count):
    flow = partial(waves, n_components=n_components)
    particles = sampled(domain, flow, np.arange(120), count)
    usual = errors(alone(particles, domain), flow).mean()
    assert errors(pooled(particles, domain), flow).mean() < 0.6 * usual


def test_dropped_frames_a_pause_jitter_and_changing_counts(waves, sampled, rng):
    times = np.flatnonzero(rng.random(240) > 0.2).astype(float)
    times += 1e6 * (times > 100) + rng.uniform(-0.05, 0.05, len(times))
    particles = sampled(SQUARE, waves, times, rng.integers(3, 50, len(times)))
    usual = errors(alone(particles, SQUARE), waves).mean()
    assert errors(pooled(particles, SQUARE), waves).mean() < 0.4 * usual


def test_units_do_not_matter_and_a_still_component_stays_still(waves, sampled):
    def fit(length, speed):
        box = mm.Box([0, 0], [length, length])
        particles = sampled(box, lambda x, t: waves(x / length, t) * [speed, 0], np.arange(64), 25)
        return pooled(particles, box).evaluate([[0.3 * length, 0.6 * length]]) / speed

    plain = fit(1, 1)
    assert plain[..., 0].std() > 0.5
    assert not plain[..., 1].any()
    np.testing.assert_allclose(fit(2.0**-10, 2.0**-100), plain, atol=1e-3)


def test_white_noise_yields_no_spectral_peak(sampled, rng):
    particles = sampled(SQUARE, lambda x, _: rng.standard_normal(x.shape), np.arange(1024), 40)
    field = pooled(particles, SQUARE)
    assert "fallback" not in field.metadata.settings["regress"]
    series = field.evaluate(rng.random((200, 2)))
    density = welch(series, nperseg=64, detrend=False, axis=0)[1].mean(axis=(1, 2))[1:-1]
    assert density.max() < 1.5 * np.median(density)
    assert series.var() < 0.1


@pytest.mark.parametrize("most_samples", [8, 1], ids=["learned from", "never seen"])
def test_a_one_off_event_survives(waves, sampled, monkeypatch, most_samples):
    monkeypatch.setattr("meshless_modes.fitting.pooled.pool.MOST_SAMPLES", most_samples)
    box, centre = mm.Box([0, 0], [2, 2]), np.array([1.2, 0.9])

    def burst(points):
        return 3 * np.exp(-((points - centre) ** 2).sum(axis=1, keepdims=True) / 0.4**2) * [1, -1]

    particles = sampled(box, lambda x, t: waves(x, t) + (t == 70) * burst(x), np.arange(300), 100)
    field = pooled(particles, box)
    assert "fallback" not in field.metadata.settings["regress"]
    points = centre + np.random.default_rng(3).uniform(-0.5, 0.5, (300, 2))
    rest = field.evaluate(points) - np.stack([waves(points, time) for time in field.times])
    strength = np.einsum("tpc,pc->t", rest, burst(points)) / np.sum(burst(points) ** 2)
    assert strength[70] == pytest.approx(1, abs=0.2)
    assert np.abs(np.delete(strength, 70)).max() < 0.2


def test_the_number_of_threads_does_not_matter(waves, sampled, monkeypatch):
    particles, weights = sampled(SQUARE, waves, np.arange(270), 15), []
    for threads in ("1", "3"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        weights.append(pooled(particles, SQUARE).coefficients)
    np.testing.assert_array_equal(*weights)


@pytest.mark.parametrize(
    ("n_snapshots", "count", "size", "reason"),
    [(10, 25, 1, "fewer than"), (40, 600, 1, "resolved"), (40, 25, 0, "resolved")],
)
def test_falls_back_to_the_papers_fit(waves, sampled, n_snapshots, count, size, reason):
    particles = sampled(SQUARE, lambda x, t: size * waves(x, t), np.arange(n_snapshots), count)
    field = pooled(particles, SQUARE)
    assert reason in field.metadata.settings["regress"]["fallback"]
    np.testing.assert_array_equal(field.coefficients, alone(particles, SQUARE).coefficients)


def test_falls_back_when_the_prior_predicts_no_better(waves, sampled, monkeypatch):
    monkeypatch.setattr("meshless_modes.fitting.pooled.wiener.LEAST_GAIN", 1)  # no mode is kept
    field = pooled(sampled(SQUARE, waves, np.arange(40), 60), SQUARE)
    assert "does not predict" in field.metadata.settings["regress"]["fallback"]


def test_gains_on_advected_tracers_of_the_real_jet(real_data):
    record = load_record("jet", path=real_data / "jet" / "Ex_4_TR_PIV_Jet.zip", snapshots=150)
    particles, domain = scatter(record, 16, sampling="advected"), record.space.domain
    usual = field_error(alone(particles, domain), record)
    assert field_error(pooled(particles, domain), record) < 0.8 * usual
