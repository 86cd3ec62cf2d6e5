from math import pi

import numpy as np
import pytest
from scipy.integrate import dblquad
from scipy.special import beta

import meshless_modes as mm
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.fitting.rbf.gram import gram_matrix

RADIUS = 0.3
# The integral of (1 - r²/c²)^10 over a ball, from the beta function.
SELF_OVERLAP = {
    1: RADIUS * beta(0.5, 11),
    2: pi * RADIUS**2 / 11,
    3: 2 * pi * RADIUS**3 * beta(1.5, 11),
}


def gram(centres, domain, quadrature="gauss"):
    return gram_matrix(RbfBasis(np.array(centres, float), RADIUS, domain), quadrature).matrix


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_diagonal_is_the_closed_form_inside_on_a_face_and_in_a_corner(dim):
    box = mm.Box([0] * dim, [2] + [1] * (dim - 1))
    inside, face, corner = [0.47] * dim, [0] + [0.53] * (dim - 1), [0] * dim
    expected = SELF_OVERLAP[dim] / 2 * np.array([1, 1 / 2, 1 / 2**dim])
    np.testing.assert_allclose(gram([inside, face, corner], box).diagonal(), expected, rtol=2e-4)


def test_overlap_of_two_functions_matches_adaptive_quadrature():
    def product(y, x):
        first, second = (1 - ((x - at) ** 2 + y**2) / RADIUS**2 for at in (0, 0.17))
        return max(first, 0) ** 5 * max(second, 0) ** 5

    expected, _ = dblquad(product, -RADIUS, RADIUS, -RADIUS, RADIUS, epsabs=1e-10)
    matrix = gram([[0.4, 0.5], [0.57, 0.5]], mm.Box([0, 0], [1, 1]))
    assert matrix[0, 1] == pytest.approx(expected, rel=2e-4)


def test_an_obstacle_is_left_out_of_the_integral_and_of_the_measure():
    hole = 0.1
    domain = mm.Box([0, 0], [1, 1], [mm.Ball([0.5, 0.5], hole)])
    expected = SELF_OVERLAP[2] * (1 - hole**2 / RADIUS**2) ** 11 / (1 - pi * hole**2)
    assert gram([[0.5, 0.5]], domain)[0, 0] == pytest.approx(expected, rel=1e-2)


@pytest.mark.parametrize("quadrature", ["gauss", "monte_carlo"])
def test_is_positive_semidefinite_and_has_the_right_trace(quadrature):
    domain = mm.Polygon([[0, 0], [2, 0], [2, 1], [1, 0.4], [0, 1]])
    basis = RbfBasis.place(domain, 300)
    matrix = gram_matrix(basis, quadrature).matrix.toarray()
    assert np.linalg.eigvalsh(matrix).min() > -1e-16
    nodes = domain.random_points(50_000, np.random.default_rng(1))
    assert np.trace(matrix) == pytest.approx(basis.values_at(nodes).power(2).sum() / 50_000, 1e-2)


def test_basis_has_the_papers_count_and_radius_and_no_centre_in_a_body():
    domain = mm.Box([0, 0], [2, 1], [mm.Ball([1, 0.5], 0.3)])
    basis = RbfBasis.place(domain, 900)
    assert len(basis) == 600
    assert pi * basis.radius**2 * 900 / (2 - pi * 0.09) == pytest.approx(40, rel=1e-3)
    assert np.linalg.norm(basis.centres - [1, 0.5], axis=1).min() > 0.3


def test_derivatives_match_central_differences(rng):
    basis = RbfBasis.place(mm.Box([0, 0, 0], [1, 1, 1]), 200)
    points = rng.random((20, 3))
    for step, derivative in zip(1e-6 * np.eye(3), basis.derivatives_at(points), strict=True):
        difference = (basis.values_at(points + step) - basis.values_at(points - step)) / 2e-6
        np.testing.assert_allclose(derivative.toarray(), difference.toarray(), atol=1e-7)
