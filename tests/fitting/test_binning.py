import numpy as np
import pytest
from scipy.spatial import KDTree

import meshless_modes as mm
from meshless_modes.fitting.binning import bin_radius, bin_values

SQUARE = mm.Box([0, 0], [1, 1])


@pytest.mark.parametrize("seed", range(24))
def test_equals_a_kd_tree(seed):
    """Stretched points, particles beyond them, far origins, and bins from tiny to all-embracing."""
    rng = np.random.default_rng(seed)
    dim, n_components, origin = 1 + seed % 3, 1 + seed % 5, rng.choice([0, -1e5])
    points = origin + rng.random((int(10 ** rng.uniform(0, 2.8)), dim)) ** rng.uniform(1, 5)
    positions = origin + rng.uniform(-0.2, 1.2, (800, dim))
    positions[:20] = points[0]
    values, radius = rng.normal(size=(800, n_components)), 10 ** rng.uniform(-3, 0.3)
    expected = [
        values[near].mean(axis=0) if near else np.zeros(n_components)
        for near in KDTree(positions).query_ball_point(points, radius)
    ]
    binned = bin_values(mm.Particles([0], [positions], [values]), points, radius)
    np.testing.assert_allclose(binned[0], expected, atol=1e-12)


def test_radius_holds_the_asked_number():
    assert np.pi * bin_radius(mm.Box([0, 0], [2, 3]), 600) ** 2 == pytest.approx(0.1)
    assert bin_radius(mm.Ball([0, 0, 0], 2), 40, points_per_bin=5) == pytest.approx(1)


def test_a_field_carries_weights_precision_and_settings(seeded):
    particles = seeded(SQUARE, [4000, 0, 5000], lambda x, t: x + t, dtype=np.float32)
    points = np.array([[0.25, 0.5], [0.75, 0.5]])
    with pytest.warns(UserWarning, match="1 of 3 snapshots"):
        field = mm.bin_particles(particles, points, weights=[3, 1], domain=SQUARE)
    assert field.coefficients.dtype == np.float32
    np.testing.assert_allclose(field.coefficients, [points, points + 2], atol=0.02)
    np.testing.assert_allclose(field.space.metric.data, [0.75, 0.25])
    assert field.metadata.settings["bin"]["empty_times"] == [1]


def test_an_empty_bin_has_zero_fluctuation_about_a_strong_mean(seeded, rng):
    particles = seeded(SQUARE, [100] * 30, lambda x, t: np.full(len(x), 50.0))
    points = np.vstack([rng.random((40, 2)), [9, 9]])
    options = {"domain": SQUARE, "points_per_bin": 1}
    assert (mm.bin_particles(particles, points, **options).coefficients[:, :-1] == 0).any()
    field = mm.bin_particles(particles, points, subtract_mean=True, **options)
    np.testing.assert_allclose(field.coefficients, 0, atol=1e-12)
    np.testing.assert_allclose(field.mean.coefficients[0, :, 0], [50] * 40 + [0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"points": np.zeros((4, 3))}, "points must have shape"),
        ({"points": np.zeros((0, 2))}, "at least one"),
        ({"points": [[50, 50]]}, "no particle is near any of the points"),
        ({"points_per_bin": 0}, "points_per_bin"),
        ({"weights": [1, 2]}, "1 points but 2 weights"),
    ],
)
def test_bad_settings_are_named(options, message, seeded):
    particles = seeded(SQUARE, [50, 50], lambda x, t: x)
    with pytest.raises(mm.InputError, match=message):
        mm.bin_particles(particles, **{"points": [[0.5, 0.5]], "domain": SQUARE} | options)
