"""The weights of every snapshot on a given basis."""

from collections.abc import Callable
from functools import partial
from math import prod

import numpy as np
from tqdm import tqdm

from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.fitting.rbf.solvers.choice import SnapshotSolver
from meshless_modes.fitting.rbf.solvers.lsmr import solve_lsmr
from meshless_modes.model.particles import Particles
from meshless_modes.support.arrays import spans
from meshless_modes.support.errors import InputError, check_choice, check_positive
from meshless_modes.support.machine import parallel_map, require_memory

RIDGE = 0.01
SOLVERS = ("auto", "cholesky", "cg", "lsmr")
# Small snapshots go to a thread, and come from the disk, several at a time.
PARTICLES_PER_BATCH = 10_000


def fit_weights(
    particles: Particles,
    basis: RbfBasis,
    *,
    ridge: float = RIDGE,
    solver: str = "auto",
    progress: bool = False,
) -> np.ndarray:
    """Each snapshot's ridge regression: (n_t, n_functions, n_components), typed as the values.

    Every particle that a function reaches takes part. An empty snapshot has zero weights.
    """
    check_positive("ridge", ridge)
    check_choice("solver", solver, SOLVERS)
    if basis.domain.dim != particles.dim:
        raise InputError(
            f"the basis is {basis.domain.dim}D, but the particles are {particles.dim}D"
        )
    shape, dtype = (len(particles), len(basis), particles.n_components), particles.values.rows.dtype
    require_memory(
        prod(shape) * dtype.itemsize,
        f"the weights of {len(particles)} snapshots on {len(basis)} functions",
        "use fewer snapshots, float32 values or a larger points_per_centre",
    )
    weights, solve = np.zeros(shape, dtype), _solver(basis, ridge, dtype, solver)

    def fit(batch: slice) -> int:
        offsets = particles.positions.offsets[batch.start : batch.stop + 1]
        rows, cuts = slice(offsets[0], offsets[-1]), offsets[1:-1] - offsets[0]
        positions = np.split(particles.positions.rows[rows], cuts)
        values = np.split(particles.values.rows[rows], cuts)
        for fitted, where, measured in zip(weights[batch], positions, values, strict=True):
            if len(where):
                fitted[:] = solve(where, measured)
        return len(positions)

    batches = spans(len(particles), 1 + int(PARTICLES_PER_BATCH / (particles.counts.mean() + 1)))
    with tqdm(
        total=len(particles), desc="regression", unit="snapshot", disable=not progress
    ) as bar:
        for done in parallel_map(fit, batches):
            bar.update(done)
    return weights


def _solver(
    basis: RbfBasis, ridge: float, dtype: np.dtype, name: str
) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    if name == "lsmr":
        return partial(solve_lsmr, basis, ridge)
    return SnapshotSolver(basis, ridge, dtype, name)
