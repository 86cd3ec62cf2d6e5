import numpy as np
import pytest
from scipy.sparse.linalg import lsmr
from scipy.spatial.distance import cdist

import meshless_modes as mm
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.fitting.rbf.fit import fit_weights
from meshless_modes.fitting.rbf.solvers import choice
from meshless_modes.fitting.rbf.solvers.cg import ConjugateGradients
from meshless_modes.fitting.rbf.solvers.choice import SnapshotSolver
from meshless_modes.fitting.rbf.solvers.cholesky import Cholesky

SQUARE = mm.Box([0, 0], [1, 1])
CUBE = mm.Box([0, 0, 0], [1, 1, 1])
DOMAINS = {
    "square": SQUARE,
    "strip": mm.Box([0, 0], [0.2, 5]),
    "hole": mm.Box([0, 0], [2, 1], [mm.Ball([0.7, 0.5], 0.3)]),
    "far from the origin": mm.Box([1e6, -3e7], [1e6 + 1, -3e7 + 1]),
    "micrometres": mm.Box([0, 0], [2e-6, 1e-6]),
    "cube": CUBE,
}


def spread_over(domain, count, rng):
    return domain.random_points(count, rng)


def smooth_and_rough(positions, rng):
    along = (positions[:, 0] - positions[:, 0].min()) / np.ptp(positions[:, 0])
    return np.column_stack([np.sin(7 * along), rng.normal(size=len(along)), 1 + 0 * along])


def dense_design(basis, points):
    return (1 - cdist(points, basis.centres, "sqeuclidean") / basis.radius**2).clip(0) ** 5


def dense_weights(basis, positions, values, ridge):
    left, singular, right = np.linalg.svd(dense_design(basis, positions), full_matrices=False)
    return right.T * (singular / (singular**2 + ridge)) @ (left.T @ values)


def field_error(basis, weights, exact):
    """Relative, over the whole domain, in the worst component."""
    probes = dense_design(basis, spread_over(basis.domain, 1500, np.random.default_rng(1)))
    errors, sizes = (np.linalg.norm(probes @ one, axis=0) for one in (weights - exact, exact))
    return (errors / sizes).max()


def fit(basis, positions, values, **options):
    return fit_weights(mm.Particles([0], [positions], [values]), basis, **options)[0]


@pytest.mark.parametrize("name", DOMAINS)
def test_equals_a_dense_solve(name, rng):
    basis, positions = RbfBasis.place(DOMAINS[name], 700), spread_over(DOMAINS[name], 700, rng)
    values = smooth_and_rough(positions, rng)
    exact = dense_weights(basis, positions, values, 0.01)
    for solver in ("cholesky", "cg"):
        for dtype, tolerance in ((np.float32, 1e-4), (np.float64, 1e-11)):
            weights = fit(basis, positions, values.astype(dtype), solver=solver)
            assert weights.dtype == dtype
            assert field_error(basis, weights, exact) < tolerance


@pytest.mark.parametrize(("domain", "count"), [(DOMAINS["hole"], 8000), (CUBE, 4000)])
def test_equals_converged_lsmr_where_the_factor_leaves_terms_out(domain, count, rng):
    basis, positions = RbfBasis.place(domain, count), spread_over(domain, count, rng)
    values = rng.normal(size=(count, 1)).astype(np.float32)
    design = basis.values_at(positions)
    exact = lsmr(design, values[:, 0].astype(float), 0.1, 1e-11, 1e-11, maxiter=10**4)[0]
    solver = SnapshotSolver(basis, 0.01, np.float32)
    assert np.abs(solver(positions, values)[:, 0] - exact).max() < 1e-4 * np.abs(exact).max()
    assert "exact" not in vars(solver), "ordinary data must not need the fallback"


def test_the_reference_solver_seeks_the_same_minimiser(rng):
    basis, positions = RbfBasis.place(SQUARE, 300), spread_over(SQUARE, 300, rng)
    values = smooth_and_rough(positions, rng)
    weights = fit(basis, positions, values, ridge=0.3, solver="lsmr")
    assert field_error(basis, weights, dense_weights(basis, positions, values, 0.3)) < 1e-3


def awkward(kind, rng):
    positions = rng.random((600, 2))
    if kind == "gap":
        return positions[np.hypot(*(positions - 0.5).T) > 0.3]
    if kind == "cluster":
        return np.vstack([positions[:200], rng.normal(0.4, 0.004, (1500, 2))])
    if kind == "duplicates":
        return np.repeat(positions[:40], 30, axis=0)
    if kind == "line":
        return rng.random((4000, 1)) * [1, 0.6]
    return 3 * positions - 1 if kind == "beyond the basis" else positions


@pytest.mark.parametrize(
    "kind", ["even", "gap", "cluster", "duplicates", "line", "beyond the basis"]
)
@pytest.mark.parametrize("ridge", [100, 1e-2, 5e-3, 2e-4, 1e-6, 1e-9])
def test_awkward_particles_and_small_ridges(kind, ridge, rng):
    basis, positions = RbfBasis.place(SQUARE, 450), awkward(kind, rng)
    values = smooth_and_rough(positions, rng).astype(np.float32)
    exact = dense_weights(basis, positions, values, ridge)
    assert field_error(basis, fit(basis, positions, values, ridge=ridge), exact) < 1e-4


@pytest.mark.parametrize("seed", range(20))
def test_random_settings(seed):
    rng = np.random.default_rng(seed)
    dim, count = rng.integers(2, 4), int(10 ** rng.uniform(1, 2.7))
    domain, ridge = mm.Box(np.zeros(dim), 10 ** rng.uniform(-1, 1, dim)), 10 ** rng.uniform(-6, 1)
    basis = RbfBasis.place(domain, count, rng.uniform(0.7, 6), 10 ** rng.uniform(0.5, 2.3))
    positions = domain.upper * rng.random((count, dim)) ** rng.uniform(1, 3)
    values = rng.normal(size=(count, rng.integers(1, 6))).astype(np.float32)
    exact = dense_weights(basis, positions, values, ridge)
    assert field_error(basis, fit(basis, positions, values, ridge=ridge), exact) < 1e-4


@pytest.mark.parametrize("solver", ["cholesky", "cg"])
def test_components_of_any_size_are_fitted_alike(solver, rng):
    basis, positions = RbfBasis.place(SQUARE, 300), spread_over(SQUARE, 300, rng)
    scales = np.array([1, 1e-30, 1e30, 0], np.float32)
    weights = fit(basis, positions, rng.random((300, 1), np.float32) * scales, solver=solver)
    np.testing.assert_allclose(weights[:, 1:3] / scales[1:3], weights[:, [0, 0]], atol=1e-4)
    assert not weights[:, 3].any()
    assert not fit(basis, positions, np.zeros((300, 1)), solver=solver).any()


def test_snapshots_that_no_function_reaches_have_zero_weights(rng):
    positions = [np.empty((0, 2)), rng.random((5, 2)) + 1e30, rng.random((1, 2))]
    particles = mm.Particles(range(3), positions, [np.ones(len(one)) for one in positions])
    weights = fit_weights(particles, RbfBasis.place(SQUARE, 100))
    assert weights.any(axis=(1, 2)).tolist() == [False, False, True]


def test_threads_and_chunks_do_not_change_a_bit(seeded, rng, monkeypatch):
    particles = seeded(
        SQUARE, rng.integers(900, 2500, 30), lambda x, t: np.sin(9 * x + t), None, "f"
    )
    basis, results = RbfBasis.place(SQUARE, 1500), []
    for threads in ("1", "3"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        results.append(fit_weights(particles, basis))
    np.testing.assert_array_equal(*results)
    np.testing.assert_array_equal(fit_weights(particles.select([17]), basis)[0], results[0][17])


def test_a_factor_that_is_too_large_gives_way_to_conjugate_gradients(monkeypatch):
    basis = RbfBasis.place(CUBE, 2000)
    assert isinstance(SnapshotSolver(basis, 0.01, np.float32).quick, Cholesky)
    monkeypatch.setattr(choice, "LARGEST_FACTOR_BYTES", 1e5)
    assert isinstance(SnapshotSolver(basis, 0.01, np.float32).quick, ConjugateGradients)


@pytest.mark.parametrize("ridge", [1e-15, 1e-18, 1e-300])
def test_a_ridge_too_small_for_float64_is_refused(ridge, rng):
    positions = awkward("duplicates", rng)
    with pytest.raises(mm.InputError, match="too small"):
        fit(RbfBasis.place(SQUARE, 450), positions, rng.normal(size=len(positions)), ridge=ridge)


def test_a_basis_of_another_dimension_is_refused(rng):
    with pytest.raises(mm.InputError, match="basis is 3D, but the particles are 2D"):
        fit(RbfBasis.place(CUBE, 100), rng.random((100, 2)), np.ones(100))
