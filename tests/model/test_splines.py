import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.fitting.bsplines import Stencils
from meshless_modes.model.splines import SplineSpace


def uneven_space(domain, count, rng):
    steps = np.pad(rng.uniform(1, 2, (domain.dim, count)).cumsum(axis=1), [(0, 0), (1, 0)])
    lower, upper = (bound[:, None] for bound in domain.bounds)
    return SplineSpace.on(tuple(lower + (upper - lower) * steps / steps[:, -1:]), domain)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_cubics_and_their_slopes_are_exact(dim, rng):
    space, slope = uneven_space(mm.Box([0] * dim, [1] * dim), 6, rng), rng.normal(size=(dim, 1))
    values, points = (space.nodes @ slope) ** 3, rng.random((50, dim))
    np.testing.assert_allclose(space.evaluate(values, points), (points @ slope) ** 3, atol=1e-12)
    expected = 3 * (points @ slope) ** 2 * slope.T
    np.testing.assert_allclose(space.gradient(values, points)[:, 0], expected, atol=1e-11)
    compiled = Stencils.at(space.lines, points).gather(space.spline(values).c)
    np.testing.assert_allclose(compiled, (points @ slope) ** 3, atol=1e-12)


def test_beyond_the_bounds_the_field_keeps_its_value(rng):
    space = uneven_space(mm.Box([0, 0], [1, 1]), 5, rng)
    values = space.nodes.sum(axis=1, keepdims=True) * 1j
    np.testing.assert_allclose(space.evaluate(values, [[9, 0.5]]), [[1.5j]])
    np.testing.assert_allclose(space.gradient(values, [[9, 0.5]]), [[[0, 1j]]], atol=1e-12)


def test_the_metric_is_the_mean_over_the_fluid_and_far_nodes_are_left_out(rng):
    space = uneven_space(mm.Ball([0, 0], 1, [mm.Ball([0, 0], 0.6)]), 60, rng)
    assert space.metric.size < 0.9 * 61**2
    mean_square = space.metric.data @ (space.nodes**2).sum(axis=1)
    assert mean_square == pytest.approx((1 + 0.6**2) / 2, rel=0.003)
    points = space.domain.random_points(500, rng)
    np.testing.assert_allclose(space.evaluate(space.nodes, points), points, atol=1e-3)
