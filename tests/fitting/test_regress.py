import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.fitting.rbf.ridge import RIDGES

SQUARE = mm.Box([0, 0], [1, 1])


def wave(positions, time):
    return np.sin(4 * positions + time)


@pytest.mark.parametrize(("dim", "tolerance"), [(2, 0.05), (3, 0.1)])
def test_recovers_a_smooth_flow_from_counts_that_differ(dim, tolerance, seeded, rng):
    domain = mm.Box([0] * dim, [1] * dim)
    field = mm.regress(seeded(domain, [900, 1000, 1100], wave), domain, subtract_mean=False)
    points = rng.uniform(0.15, 0.85, (200, dim))
    truth = np.stack([wave(points, time) for time in range(3)])
    assert np.linalg.norm(field.evaluate(points) - truth) < tolerance * np.linalg.norm(truth)
    assert field.mean is None


def test_settings_are_recorded_and_survive_saving(seeded, tmp_path):
    field = mm.regress(seeded(SQUARE, [200] * 6, wave), SQUARE, ridge=0.1, points_per_centre=2)
    field.save(tmp_path / "field.h5")
    again = mm.load(tmp_path / "field.h5")
    settings = again.metadata.settings["regress"]
    assert (settings["ridge"], settings["points_per_centre"]) == (0.1, 2)
    assert again.coefficients.shape == (6, 100, 2)
    at = [[0.3, 0.4]]
    assert (again.evaluate(at, add_mean=True) == field.evaluate(at, add_mean=True)).all()


def test_automatic_ridge_and_domain(seeded):
    field = mm.regress(seeded(SQUARE, [200] * 10, wave), ridge="auto")
    assert min(RIDGES) <= field.metadata.settings["regress"]["ridge"] <= max(RIDGES)
    assert field.space.domain.measure == pytest.approx(1, abs=0.1)


def test_empty_snapshots_are_dropped_and_recorded(seeded):
    particles = seeded(SQUARE, [0, 200, 200, 0, 200, 0], wave)
    with pytest.warns(UserWarning, match="3 of 6 snapshots"):
        field = mm.regress(particles, SQUARE)
    assert field.times.tolist() == [1, 2, 4]
    assert field.metadata.settings["regress"]["empty_times"] == [0, 3, 5]
    plain = mm.regress(particles.select([1, 2, 4]), SQUARE)
    np.testing.assert_array_equal(field.coefficients, plain.coefficients)


def test_particles_outside_the_domain_are_counted_and_play_no_part(seeded):
    domain = mm.Box([0, 0], [1, 1], [mm.Ball([0.5, 0.5], 0.1)])
    particles = seeded(mm.Box([0, 0], [1.2, 1]), [300] * 4, wave)
    inside = domain.contains(particles.positions.rows)
    particles.values.rows[~inside] = 1e6
    with pytest.warns(UserWarning, match=f"{(~inside).sum()} of 1200 particles are outside"):
        field = mm.regress(particles, domain)
    assert field.metadata.settings["regress"]["particles_outside"] == (~inside).sum()
    plain = mm.regress(particles.where(inside), domain)
    np.testing.assert_array_equal(field.coefficients, plain.coefficients)


def test_uneven_seeding_warns(seeded):
    with pytest.warns(UserWarning, match="too uneven"):
        mm.regress(seeded(mm.Box([0, 0], [0.4, 1]), [500] * 4, wave), SQUARE)


def test_lazy_particles_give_the_same_field(seeded, tmp_path):
    particles = seeded(SQUARE, [300] * 50, wave, dtype=np.float32)
    particles.save(tmp_path / "particles.h5")
    lazy = mm.regress(mm.load(tmp_path / "particles.h5", lazy=True), SQUARE)
    assert lazy.coefficients.dtype == np.float32
    np.testing.assert_array_equal(lazy.coefficients, mm.regress(particles, SQUARE).coefficients)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"domain": mm.Box([0, 0, 0], [1, 1, 1])}, "domain is 3D, but the particles are 2D"),
        ({"domain": [[0, 0], [1, 1]]}, "domain must be a Box"),
        ({"domain": mm.Box([5, 5], [6, 6])}, "no particle is in the domain"),
        ({"ridge": 0}, "ridge must be a positive number"),
        ({"ridge": np.nan}, "ridge must be a positive number"),
        ({"ridge": "1e-3"}, 'or "auto"'),
        ({"method": "rbf"}, "method must be one of"),
        ({"solver": "qr"}, "solver must be one of"),
        ({"quadrature": "simpson"}, "quadrature must be one of"),
        ({"points_per_centre": -1}, "points_per_centre"),
        ({"points_per_function": 0}, "points_per_function"),
    ],
)
def test_bad_settings_are_named(options, message, seeded):
    with pytest.raises(mm.InputError, match=message):
        mm.regress(seeded(SQUARE, [50, 50], wave), **{"domain": SQUARE} | options)


@pytest.mark.parametrize(("counts", "message"), [([3, 3], "at least 10"), ([50], "its own mean")])
def test_too_little_data_is_refused(counts, message, seeded):
    with pytest.raises(mm.InputError, match=message):
        mm.regress(seeded(SQUARE, counts, wave), SQUARE)
