"""The weights of every snapshot on a given basis."""

import numpy as np
from scipy.linalg import solveh_banded

from meshless_modes.particles import Particles
from meshless_modes.rbf.basis import RbfBasis
from meshless_modes.rbf.solvers.lsmr import solve_lsmr

RIDGE = 0.01
SOLVERS = ("auto", "lsmr")


def fit_weights(
    particles: Particles,
    basis: RbfBasis,
    *,
    ridge: float = RIDGE,
    solver: str = "auto",
    progress: bool = False,
) -> np.ndarray:
    """Each snapshot's ridge regression: (n_t, n_functions, n_components), typed as the values."""
    shape = (len(particles), len(basis), particles.n_components)
    weights = np.zeros(shape, particles.values.rows.dtype)
    for at in np.flatnonzero(particles.counts):
        positions, values = particles.positions[at], particles.values[at]
        if solver == "lsmr":
            weights[at] = solve_lsmr(basis, ridge, positions, values)
            continue
        design = basis.values_at(positions)
        normal = (design.T @ design).tocoo()
        lower = normal.row >= normal.col
        below = (normal.row - normal.col)[lower]
        band = np.zeros((below.max(initial=0) + 1, len(basis)))
        band[below, normal.col[lower]] = normal.data[lower]
        band[0] += ridge
        weights[at] = solveh_banded(band, design.T @ values, lower=True)
    return weights
