"""The regression and binning. Times are for one snapshot, with our set-up shared among a run."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.sparse.linalg import lsmr
from scipy.spatial import KDTree

import meshless_modes as mm
from harness import Comparison, best_of, cores, relative_difference, timed
from meshless_modes.fitting.binning import bin_radius, bin_values
from meshless_modes.fitting.options import RIDGE
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.fitting.rbf.fit import fit_weights
from meshless_modes.fitting.rbf.solvers.choice import ACCURACY, SnapshotSolver
from meshless_modes.fitting.rbf.solvers.cholesky import Cholesky
from meshless_modes.fitting.rbf.solvers.design import Design
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.particles import Particles
from meshless_modes.study.cases.catalogue import load_record
from meshless_modes.study.sampling.scatter import scatter
from meshless_modes.support.simd import Scratch

AIRFOIL = "synthetic airfoil, k = 2"


def comparisons(jet: Field) -> Iterator[Comparison]:
    for k, n_snapshots, n_baseline, target in (
        (1, 200, 3, 15),
        (4, 500, 8, 30),
        (16, 2000, 20, 80),
    ):
        particles = _scattered(jet, k, n_snapshots)
        yield _against_lsmr(f"jet, k = {k}", particles, jet.space.domain, n_baseline, target)

    airfoil = load_record("synthetic_airfoil", snapshots=60)
    particles, domain = _scattered(airfoil, 2, 60), airfoil.space.domain
    yield _against_lsmr(AIRFOIL, particles, domain, 1, 15)
    yield _against_matrix_product(particles, domain)
    yield _binning(particles, airfoil)

    cube, particles = mm.Box([0, 0, 0], [1, 1, 1]), _waves_in_a_cube(5, 20_000)
    yield _against_lsmr("synthetic 3D, 20000 particles", particles, cube, 1)
    yield _against_thin_plate(jet, 4)
    yield _two_cores(_scattered(jet, 1, 500), jet.space.domain)


def _against_lsmr(
    case: str, particles: Particles, domain: Domain, n_baseline: int, target: float | None = None
) -> Comparison:
    basis = RbfBasis.place(domain, particles.counts.mean())
    seconds, ours = best_of(partial(fit_weights, particles, basis))
    few = particles.select(slice(n_baseline))
    baseline_seconds, theirs = best_of(partial(fit_weights, few, basis, solver="lsmr"))

    # At its default tolerance lsmr stops short, so both answers are held against a converged run.
    design = basis.values_at(particles.positions[0])
    converged = partial(lsmr, design, damp=np.sqrt(RIDGE), atol=1e-11, btol=1e-11, maxiter=10**5)
    exact = np.column_stack([converged(one)[0] for one in particles.values[0].T.astype(float)])
    random = np.random.default_rng(0)
    probes = basis.values_at(domain.random_points(20_000, random))
    error, lsmr_error = (relative_difference(probes @ w[0], probes @ exact) for w in (ours, theirs))
    return Comparison(
        f"Regression, {case}",
        "KD-tree, sparse matrix, `lsmr`",
        seconds / len(particles),
        baseline_seconds / n_baseline,
        error,
        ACCURACY,
        target,
        f"from converged `lsmr`; the timed one is {lsmr_error:.0e} from it",
    )


def _against_thin_plate(jet: Field, k: int) -> Comparison:
    particles, points = _scattered(jet, k, 500), jet.space.points
    basis = RbfBasis.place(jet.space.domain, particles.counts.mean())
    seconds, weights = best_of(partial(fit_weights, particles, basis))
    few = particles.select(slice(5))
    baseline_seconds, splines = best_of(
        lambda: [RBFInterpolator(*one) for one in zip(few.positions, few.values, strict=True)]
    )
    truth, design = jet.coefficients[: len(few)], basis.values_at(points)
    ours = relative_difference(np.stack([design @ one for one in weights[: len(few)]]), truth)
    theirs = relative_difference(np.stack([spline(points) for spline in splines]), truth)
    return Comparison(
        f"Regression, jet, k = {k}",
        "thin-plate `RBFInterpolator`",
        seconds / len(particles),
        baseline_seconds / len(few),
        note=f"another fit: its error at the grid is {theirs:.2f}, ours {ours:.2f}",
    )


def _two_cores(particles: Particles, domain: Domain) -> Comparison:
    work = partial(fit_weights, particles, RbfBasis.place(domain, particles.counts.mean()))
    one_seconds, on_one = best_of(work)
    with cores(2):
        two_seconds, on_two = best_of(work)
    return Comparison(
        "Regression, jet, k = 1, two cores",
        "ours on one core",
        two_seconds / len(particles),
        one_seconds / len(particles),
        relative_difference(on_two, on_one),
        target=1.8,
    )


def _against_matrix_product(particles: Particles, domain: Domain) -> Comparison:
    solver = SnapshotSolver(RbfBasis.place(domain, particles.counts.mean()), RIDGE, np.float32)
    system, timings = solver.quick, []
    assert isinstance(system, Cholesky)
    design = Design.at(particles.positions[0], system.tiles, system.dtype, Scratch())
    for _ in range(5):
        system.add(design, clear=True)
        timings.append(timed(partial(system.factorise, RIDGE)))
    seconds, flops = min(seconds for seconds, _ in timings), timings[0][1].flops
    square = np.random.default_rng(0).random((2000, 2000), system.dtype)
    rate = 2 * len(square) ** 3 / best_of(partial(np.matmul, square, square.copy()))[0]
    return Comparison(
        f"Factorisation alone, {AIRFOIL}",
        "as many flops in a dense float32 product",
        seconds,
        flops / rate,
        note=f"{flops / seconds / 1e9:.0f} against {rate / 1e9:.0f} GFLOP/s",
    )


def _binning(particles: Particles, record: Field) -> Comparison:
    points, radius = record.space.points, bin_radius(record.space.domain, particles.counts.mean())
    averages, grid = bin_values(particles, points, radius), KDTree(points)
    seconds, ours = best_of(lambda: averages[:])

    def with_trees() -> np.ndarray:
        near = grid.sparse_distance_matrix(
            KDTree(particles.positions[0]), radius, output_type="ndarray"
        )
        sums = [np.bincount(near["i"], one, grid.n) for one in particles.values[0][near["j"]].T]
        return (sums / np.bincount(near["i"], minlength=grid.n).clip(1)).T

    baseline_seconds, theirs = best_of(with_trees)
    return Comparison(
        f"Binning, {AIRFOIL}",
        "KD-trees, `bincount`",
        seconds / len(particles),
        baseline_seconds,
        relative_difference(ours[0], theirs),
        1e-6,
    )


def _scattered(record: Field, k: int, n_snapshots: int) -> Particles:
    """In memory, so that reading is not timed."""
    particles = scatter(record, k, snapshots=slice(n_snapshots))
    for member in (particles.positions, particles.values):
        member.rows = member.rows[:]
    return particles


def _waves_in_a_cube(n_snapshots: int, count: int) -> Particles:
    random = np.random.default_rng(0)
    positions = random.random((n_snapshots, count, 3), np.float32)
    values = np.sin(positions @ random.normal(0, 10, (n_snapshots, 3, 3)).astype(np.float32))
    return mm.Particles(np.arange(n_snapshots), positions, values)
