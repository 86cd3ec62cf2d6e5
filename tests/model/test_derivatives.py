import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.model.derivatives import q_criterion
from meshless_modes.model.splines import SplineSpace, nodes_of


def quadratic(points, rng):
    """Random values of second degree at `points`, and their gradient."""
    dim = points.shape[1]
    slope, bend = rng.normal(size=(dim, dim)), rng.normal(size=(dim, dim, dim))
    values = points @ slope.T + np.einsum("cij,pi,pj->pc", bend, points, points)
    return values, slope + np.einsum("cij,pj->pci", bend + bend.swapaxes(1, 2), points)


def test_on_a_stretched_lattice_in_any_order_the_gradient_is_numpys(rng):
    lines = tuple(np.cumsum(rng.uniform(0.5, 1, n)) * size for n, size in [(5, 1), (7, 0.01)])
    values, order = rng.normal(size=(5, 7)), rng.permutation(35)
    points = nodes_of(lines)
    field = mm.Field.from_grid([0], points[order], values.reshape(1, -1, 1)[:, order])
    expected = np.stack(np.gradient(values, *lines, edge_order=2), axis=-1).reshape(35, 1, 2)
    np.testing.assert_allclose(field.gradient(points, 0), expected)
    np.testing.assert_allclose(field.gradient(points.astype("f4"), 0), expected)


@pytest.mark.parametrize("layout", ["hole", "scattered", "repeated", "polar", "scattered-3d"])
def test_at_its_own_points_a_gridded_field_has_a_quadratics_gradient(layout, rng):
    if layout == "hole":
        points = nodes_of((np.linspace(-1, 1, 15),) * 2)
        points = points[np.linalg.norm(points, axis=1) > 0.4]
    elif layout == "polar":
        radius, angle = nodes_of((np.geomspace(1, 1.2, 12), np.arange(40) * np.pi / 20)).T
        points = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    else:
        points = rng.random((200, 3 if layout == "scattered-3d" else 2))
        if layout == "repeated":
            points = np.vstack([points, points[:5]])
    values, expected = quadratic(points, rng)
    found = mm.Field.from_grid([0], points, [values]).gradient(points, 0)
    np.testing.assert_allclose(found, expected, atol=1e-3)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_field_and_its_mean_have_their_gradient_and_vorticity(dim, rng):
    space = SplineSpace.on((np.linspace(0, 1, 5),) * dim, mm.Box([0] * dim, [1] * dim))
    points, sizes = rng.random((6, dim)), np.array([1.0, 2, 6])
    values, slopes = quadratic(np.vstack([points, space.nodes]), rng)
    field = mm.Field(np.arange(3.0), np.multiply.outer(sizes, values[6:]), space).without_mean()
    slopes = slopes[:6]
    twist = slopes.swapaxes(1, 2) - slopes
    spin = twist[:, 0, 1] if dim == 2 else twist[:, [1, 2, 0], [2, 0, 1]]
    np.testing.assert_allclose(field.gradient(points), np.multiply.outer(sizes - 3, slopes))
    np.testing.assert_allclose(field.vorticity(points, 2, add_mean=True), 6 * spin)
    np.testing.assert_allclose(field.mean.vorticity(points), [3 * spin])


def test_q_is_the_squared_rate_of_a_rotation_and_minus_that_of_a_strain():
    gradients = np.array([[[0, -3], [3, 0]], [[2, 0], [0, -2]], [[0, 5], [0, 0]]])
    assert q_criterion(gradients).tolist() == [9, -4, 0]


def test_vorticity_is_that_of_the_velocity_among_other_quantities(rng):
    points = rng.random((30, 2))
    x, y = points.T
    values = np.column_stack([300 + 7 * x, -y, x])[None]
    field = mm.Field.from_grid([0], points, values, metadata=mm.Metadata(components=tuple("Tuv")))
    np.testing.assert_allclose(field.vorticity(points), 2)
    scalars = mm.Metadata(components=("T", "p", "level"))
    with pytest.raises(mm.InputError, match=r"unlike quantities \(T, p, level\)"):
        mm.Field.from_grid([0], points, values, metadata=scalars).vorticity(points)
    with pytest.raises(mm.InputError, match="2D with 1 component"):
        mm.Field.from_grid([0], points, values[..., :1]).vorticity(points)
