from math import pi

import numpy as np
import pytest

import meshless_modes as mm

L_SHAPE = [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]


@pytest.mark.parametrize(
    ("domain", "measure"),
    [
        (mm.Box([0, -1], [2, 2]), 6),
        (mm.Ball([1, 2, 3], 2), 32 * pi / 3),
        (mm.Polygon(L_SHAPE[::-1]), 3),
        (mm.Polygon(L_SHAPE, [mm.Ball([0, 0], 1)]), 3 - pi / 4),
        (mm.Box([0, 0, 0], [1, 1, 2], [mm.Ball([0.5, 0.5], 0.25)]), 2 - pi / 8),
    ],
)
def test_measure_and_random_points(domain, measure, rng):
    assert domain.measure == pytest.approx(measure, rel=1e-3)
    points = domain.random_points(500, rng)
    assert points.shape == (500, domain.dim)
    assert domain.contains(points).all()


def test_random_points_are_uniform_over_a_concave_domain(rng):
    points = mm.Polygon(L_SHAPE).random_points(30_000, rng)
    np.testing.assert_allclose((points > 1).mean(axis=0), 1 / 3, atol=0.01)
    assert not (points > 1).all(axis=1).any()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: mm.Box([0, 1], [1, 1]), "lower < upper"),
        (lambda: mm.Box([0, np.nan], [1, 1]), "finite"),
        (lambda: mm.Ball([0, 0], -1), "radius"),
        (lambda: mm.Polygon([[0, 0], [1, 1], [1, 0], [0, 1]]), "crosses itself"),
        (lambda: mm.Box([0, 0], [1, 1], [mm.Ball([0, 0, 0], 1)]), "at most 2 dimensions"),
        (lambda: mm.Box([0, 0], [1, 1], [mm.Ball([0, 0], 9)]).measure, "cover the whole"),
    ],
)
def test_bad_domains_are_refused(make, cause):
    with pytest.raises(mm.InputError, match=cause):
        make()
