from dataclasses import replace

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.fitting import mean as first_step
from meshless_modes.fitting.lattices import Resolution

SQUARE = mm.Box([0, 0], [1, 1])
HOLED = mm.Box([0, 0], [2, 1], [mm.Ball([0.7, 0.5], 0.2)])


def fit_mean(particles, domain):
    return first_step.fit_mean(particles, Resolution.of(particles, domain))


def strong_mean(positions, time=None):
    x, y = positions[:, 0], positions[:, -1]
    return 100 * np.column_stack([1 + 0.3 * y * np.sin(3 * x), 0.2 * x * y])


def wave(positions, time):
    return np.sin(5 * positions[:, :2] - 2 * np.pi * time / 10)


def with_corners(domain, rng):
    return np.vstack([domain.random_points(500, rng), *domain.bounds])


@pytest.mark.parametrize(
    ("domain", "tolerance"), [(HOLED, 2e-4), (mm.Box([0, 0, 0], [1, 1, 1]), 5e-3)]
)
def test_a_steady_flow_is_found_up_to_the_corners(domain, tolerance, seeded, rng):
    mean = fit_mean(seeded(domain, [500] * 50, strong_mean), domain)
    points = with_corners(domain, rng)
    assert np.abs(mean.evaluate(points, 0) - strong_mean(points)).max() < 100 * tolerance


def test_a_strong_mean_leaves_no_false_fluctuation(seeded, rng):
    both = seeded(HOLED, [500] * 100, lambda x, t: strong_mean(x) + wave(x, t))
    alone = mm.Particles(both.times, both.positions, map(wave, both.positions, both.times))
    field = mm.regress(both, HOLED)
    reference = mm.regress(alone, HOLED, subtract_mean=False).correlation()
    assert np.linalg.norm(field.correlation() - reference) < 0.01 * np.linalg.norm(reference)
    points = with_corners(HOLED, rng)
    whole = field.evaluate(points, 3, add_mean=True)
    assert np.std(whole - strong_mean(points) - wave(points, 3)) < 0.1


def test_many_sparse_snapshots_resolve_what_one_cannot(seeded):
    def layer(positions, time=None):
        return np.tanh(positions[:, 1:] / 0.06)

    mean = fit_mean(seeded(SQUARE, [40] * 2000, layer), SQUARE)
    points = np.column_stack([np.full(100, 0.5), np.linspace(0, 1, 100)])
    np.testing.assert_allclose(mean.evaluate(points, 0), layer(points), atol=0.02)


def test_snapshots_count_by_their_time_not_by_their_number_or_particles(seeded):
    # The first half of the record has four times the snapshots, each with twice the particles.
    times = np.concatenate([np.arange(0, 20, 0.25), np.arange(20, 41)])
    counts = np.where(times < 20, 400, 200)
    mean = mm.regress(seeded(SQUARE, counts, lambda x, t: np.full(len(x), t), times), SQUARE).mean
    assert mean.evaluate([[0.5, 0.5]]).item() == pytest.approx(20, abs=0.7)


def test_the_mean_does_not_sag_between_particles_that_never_move(rng):
    positions = np.tile(rng.random((60, 2)), (500, 1, 1))
    mean = fit_mean(mm.Particles(range(500), positions, np.full((500, 60), 7.0)), SQUARE)
    np.testing.assert_allclose(mean.evaluate(with_corners(SQUARE, rng)), 7, rtol=5e-3)


def test_a_lattice_keeps_to_its_limit_in_a_thin_domain(seeded):
    slab = mm.Box([0, 0, 0], [1, 1, 1e-3])
    lines = Resolution.of(seeded(slab, [500] * 4, wave), slab).lines(2000)
    assert len(lines[2]) == 4
    assert 2000 < np.prod([len(line) for line in lines]) <= 5000


def test_tracks_leave_no_streaks_in_the_mean(tracked_eddies):
    particles, error = tracked_eddies(count=120, n_t=80)
    with_mean, without = (
        error(mm.regress(particles, SQUARE, subtract_mean=choice)) for choice in (True, False)
    )
    assert with_mean < 1.03 * without


@pytest.mark.parametrize("method", ["snapshot", "kriging"])
def test_no_mode_is_steady_under_a_layer_as_thin_as_the_spacing(method):
    grid = np.indices((12, 12)).reshape(2, -1).T / 11
    layer = np.tanh((grid[:, 1:] - 0.5) / 0.03)
    values = [layer + 0.01 * np.sin(3 * grid[:, :1] - np.pi * t / 4) for t in range(16)]
    modes = mm.pod(mm.regress(mm.Particles(range(16), [grid] * 16, values), method=method))
    assert np.abs(modes.temporal[:, :2].mean(axis=0)).max() < 1e-6
    assert np.sum(modes.amplitudes[:2] ** 2) == pytest.approx(0.01**2 / 2, rel=0.1)


def test_the_mean_stays_tame_outside_the_particles(tracked_eddies, rng):
    particles, _ = tracked_eddies(count=120, n_t=40)
    inner = particles.where(np.linalg.norm(particles.positions.rows - 0.5, axis=1) < 0.4)
    outside = mm.regress(inner).evaluate(rng.uniform(-0.3, 1.3, (2000, 2)), add_mean=True)
    assert np.abs(outside).max() < 1.5 * np.abs(inner.values.rows).max()


def test_tracers_without_ids_give_nothing_away(tracked_eddies, monkeypatch):
    """The mean is as good as with their ids, and the held-out error is no lower."""
    monkeypatch.setattr("meshless_modes.fitting.kriging.training.PATCHES", 64)
    particles, _ = tracked_eddies(count=120, n_t=40, wavenumber=12)
    fields = [
        mm.regress(one, SQUARE, method="kriging", estimate_errors=True)
        for one in (particles, replace(particles, track_ids=None))
    ]
    given, withheld = (field.metadata.settings["regress"] for field in fields)
    assert withheld["linked"] and "linked" not in given
    assert withheld["held_out_errors"]["kriging"] > 0.7 * given["held_out_errors"]["kriging"]
    points = SQUARE.random_points(500, np.random.default_rng(0))
    difference = np.diff([field.mean.evaluate(points, 0) for field in fields], axis=0)
    assert np.mean(difference**2) < 0.02 * np.mean(particles.values.rows**2)
