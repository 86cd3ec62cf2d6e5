import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator, RegularGridInterpolator

import meshless_modes as mm
from meshless_modes.study.cases import naca
from meshless_modes.study.cases.airfoil import airfoil_domain
from meshless_modes.study.cases.jet import read_jet
from meshless_modes.study.sampling.grid import RectilinearGrid
from meshless_modes.study.sampling.interpolation import interpolator
from meshless_modes.study.sampling.linear_rbf import LinearRbf


def bounding_box(nodes):
    return mm.Box(nodes.min(axis=0), nodes.max(axis=0))


@pytest.mark.parametrize("shape", [(9,), (4, 4), (12, 7), (5, 4, 6)])
@pytest.mark.parametrize("digits", [0, 8], ids=["with plateaus", "distinct"])
def test_pchip_equals_scipy_on_uneven_grids_in_any_order(shape, digits, rng):
    axes = [np.cumsum(rng.uniform(0.1, 2, size)) for size in shape]
    nodes = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(shape))
    values = rng.normal(size=(len(nodes), 3)).round(digits)
    box, order = bounding_box(nodes), rng.permutation(len(nodes))
    points = np.vstack([box.random_points(270, rng), nodes[::5], nodes[-1]])
    expected = RegularGridInterpolator(axes, values.reshape(*shape, 3), method="pchip")(points)
    actual = interpolator(nodes[order], box)(values[order], points)
    np.testing.assert_allclose(actual, expected, atol=1e-12)


def test_pchip_is_exact_for_a_plane_on_two_or_three_lines(rng):
    nodes = np.indices((2, 3)).reshape(2, -1).T ** 2.0
    points, slopes = bounding_box(nodes).random_points(50, rng), np.array([[2.0], [-3.0]])
    actual = interpolator(nodes, bounding_box(nodes))(nodes @ slopes, points)
    np.testing.assert_allclose(actual, points @ slopes, atol=1e-12)


def test_pchip_holds_the_edge_value_beyond_the_grid():
    nodes = np.indices((4, 4)).reshape(2, -1).T
    interpolate = interpolator(nodes, mm.Box([-9, -9], [9, 9]))
    np.testing.assert_allclose(
        interpolate(nodes**3, np.array([[-8, 2], [1, 9]])), [[0, 8], [1, 27]]
    )


def test_pchip_equals_scipy_on_the_real_jet(real_data, rng):
    jet = read_jet(real_data / "jet" / "Ex_4_TR_PIV_Jet.zip", 2)
    nodes, values = jet.space.points, jet.coefficients[1].astype(float)
    points = jet.space.domain.random_points(300, rng)
    axes = nodes[::60, 0], nodes[:60, 1]
    expected = RegularGridInterpolator(axes, values.reshape(114, 60, 2), method="pchip")(points)
    actual = interpolator(nodes, jet.space.domain)(values, points)
    np.testing.assert_allclose(actual, expected, atol=1e-12)


def test_a_lattice_forgives_round_off_but_not_a_missing_node(rng):
    nodes = np.indices((5, 4)).reshape(2, -1).T.astype(float)
    assert RectilinearGrid.find(nodes + 1e-9 * rng.normal(size=nodes.shape)).shape == (5, 4)
    assert RectilinearGrid.find(nodes[1:]) is None
    assert RectilinearGrid.find(np.vstack([nodes[1:], nodes[7]])) is None


@pytest.mark.parametrize(("dim", "count"), [(2, 5), (2, 2000), (3, 2000)])
@pytest.mark.parametrize("clustering", [1, 5])
def test_linear_rbf_equals_scipy(dim, count, clustering, rng):
    nodes, values = rng.random((count, dim)) ** clustering, rng.normal(size=(count, 2))
    points = np.vstack([rng.random((400, dim)), rng.random((400, dim)) ** clustering, nodes[:5]])
    expected = RBFInterpolator(nodes, values, kernel="linear", neighbors=8)(points)
    actual = interpolator(nodes, mm.Box([0] * dim, [1] * dim))(values, points)
    np.testing.assert_allclose(actual, expected, atol=1e-8)


def test_linear_rbf_ignores_repeated_nodes(rng):
    nodes, values, points = rng.random((200, 2)), rng.normal(size=(200, 1)), rng.random((300, 2))
    expected = RBFInterpolator(nodes, values, kernel="linear", neighbors=4)(points)
    doubled = LinearRbf(np.vstack([nodes, nodes]), mm.Box([0, 0], [1, 1]))
    np.testing.assert_allclose(doubled(np.vstack([values, values]), points), expected, atol=1e-8)


def test_linear_rbf_takes_nothing_from_across_the_trailing_edge(rng):
    domain = airfoil_domain(naca.outline())
    nodes = naca.mesh(domain, 3000)[0]
    tail = mm.Box([0.85, -0.12], [0.975, -0.07], domain.obstacles)
    points = tail.random_points(2000, rng)

    def side(places):
        return np.sign(places @ [[np.sin(naca.INCIDENCE)], [np.cos(naca.INCIDENCE)]])

    blind = RBFInterpolator(nodes, side(nodes), kernel="linear", neighbors=8)(points)
    assert np.abs(blind - side(points)).max() > 0.3
    actual = LinearRbf(nodes, domain)(side(nodes), points)
    np.testing.assert_allclose(actual[points[:, 0] < 0.95], side(points)[points[:, 0] < 0.95])


@pytest.mark.parametrize("dim", [2, 3])
def test_linear_rbf_beside_a_plate_equals_scipy_on_that_sides_nodes(dim, rng):
    domain = mm.Box([0] * dim, [1] * dim, [mm.Box([-1, 0.499], [2, 0.501])])
    nodes, values = domain.random_points(1500, rng), rng.normal(size=(1500, 1))
    nodes[:20, 1] = 0.501  # on the wall
    points, above = domain.random_points(1500, rng), nodes[:, 1] > 0.5
    points = points[points[:, 1] > 0.5]
    expected = RBFInterpolator(nodes[above], values[above], kernel="linear", neighbors=8)(points)
    interpolate = LinearRbf(nodes, domain)
    np.testing.assert_allclose(interpolate(values, points), expected, atol=1e-8)
    assert interpolate(np.ones((1500, 1)), np.full((1, dim), 0.5)) == pytest.approx(1)
