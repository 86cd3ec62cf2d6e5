"""The weights of every snapshot on a given basis."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from meshless_modes.fitting.options import RIDGE, SOLVERS
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.fitting.rbf.solvers.choice import SnapshotSolver
from meshless_modes.fitting.rbf.solvers.lsmr import solve_lsmr
from meshless_modes.model.particles import Particles
from meshless_modes.support.arrays import spans
from meshless_modes.support.checkpoints import IN_MEMORY
from meshless_modes.support.errors import InputError, check_choice, check_positive
from meshless_modes.support.machine import parallel_map

# Small snapshots go to a thread, and come from the disk, several at a time.
PARTICLES_PER_BATCH = 10_000


def fit_weights(
    particles: Particles, basis: RbfBasis, *, ridge: float = RIDGE, solver: str = "auto"
) -> np.ndarray:
    """Each snapshot's ridge regression: (n_t, n_functions, n_components), typed as the values.

    Every particle that a function reaches takes part. An empty snapshot has zero weights.
    """
    batches = weights_in_batches(particles, basis, ridge, solver)
    return IN_MEMORY.stream("weights", len(particles), lambda _: batches, "Fitting")[:]


def weights_in_batches(
    particles: Particles, basis: RbfBasis, ridge: float, solver: str
) -> Iterator[np.ndarray]:
    check_positive("ridge", ridge)
    check_choice("solver", solver, SOLVERS)
    if basis.domain.dim != particles.dim:
        raise InputError(
            f"the basis is {basis.domain.dim}D, but the particles are {particles.dim}D"
        )
    dtype = particles.values.rows.dtype
    solve = _solver(basis, ridge, dtype, solver)

    def fit(snapshots: slice) -> np.ndarray:
        batch = particles.part(snapshots).loaded()
        weights = np.zeros((len(batch), len(basis), batch.n_components), dtype)
        for fitted, where, measured in zip(weights, batch.positions, batch.values, strict=True):
            if len(where):
                fitted[:] = solve(where, measured)
        return weights

    size = 1 + int(PARTICLES_PER_BATCH / (particles.counts.mean() + 1))
    return parallel_map(fit, spans(len(particles), size))


def _solver(
    basis: RbfBasis, ridge: float, dtype: np.dtype, name: str
) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    if name == "lsmr":
        return partial(solve_lsmr, basis, ridge)
    return SnapshotSolver(basis, ridge, dtype, name)
