import numpy as np
import pytest
from scipy import sparse

import meshless_modes as mm
from meshless_modes.derived.pressure import integration
from meshless_modes.derived.pressure.lattice import Lattice
from meshless_modes.model.splines import SplineSpace


@pytest.fixture(params=[(9, 14), (6, 5, 7)])
def lattice(request, rng):
    lines = tuple(np.cumsum(rng.uniform(0.5, 1.5, count)) for count in request.param)
    box = mm.Box(*np.transpose([line[[0, -1]] for line in lines]))
    return Lattice.of(SplineSpace.on(lines, box))


def test_a_true_gradient_is_integrated_whatever_the_weights(lattice, rng):
    x, y = lattice.positions[0], lattice.positions[-1]
    gradient = np.zeros(lattice.positions.shape)
    gradient[0], gradient[-1] = 4 * x**3 + y**2, 2 * x * y
    found = integration.integrate(lattice, gradient, 10 ** rng.uniform(-2, 0, lattice.shape))
    true = x**4 + x * y**2
    assert np.std(found - true) < 1e-4 * np.std(true)


def test_any_vector_gets_the_solution_of_dense_least_squares(lattice, rng):
    gradient, weights = rng.normal(size=lattice.positions.shape), rng.uniform(0.1, 1, lattice.shape)
    index, identity = (
        np.arange(weights.size).reshape(lattice.shape),
        sparse.eye(weights.size).tocsr(),
    )
    rows, rises = [], []
    for axis in range(lattice.dim):
        lower, upper = np.delete(index, -1, axis), np.delete(index, 0, axis)
        harmonic = 2 / (1 / weights.flat[lower] + 1 / weights.flat[upper])
        roots = np.sqrt(harmonic * lattice.sections[axis] / lattice.steps[axis]).ravel()
        rows.append(roots[:, None] * (identity[upper.ravel()] - identity[lower.ravel()]).toarray())
        rises.append(roots * lattice.rises(gradient[axis], axis).ravel())
    true = np.linalg.lstsq(np.vstack(rows), np.concatenate(rises))[0]
    assert np.std(integration.integrate(lattice, gradient, weights).ravel() - true) < 1e-4


def test_a_solve_that_does_not_converge_says_so(lattice, rng, monkeypatch):
    monkeypatch.setattr(integration, "MOST_ITERATIONS", 2)
    with pytest.raises(mm.InputError, match="did not converge in 2 iterations"):
        integration.integrate(lattice, rng.normal(size=lattice.positions.shape), lattice.volumes)
