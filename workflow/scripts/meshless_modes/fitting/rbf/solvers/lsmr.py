"""The paper's solver, kept as the reference: a KD-tree, a sparse matrix and SciPy's lsmr."""

import numpy as np
from scipy.sparse.linalg import lsmr

from meshless_modes.fitting.rbf.basis import RbfBasis


def solve_lsmr(
    basis: RbfBasis, ridge: float, positions: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """The weights, (n_functions, n_components), at lsmr's default tolerance."""
    design = basis.values_at(positions)
    components = values.astype(np.float64).T
    return np.column_stack([lsmr(design, one, damp=np.sqrt(ridge))[0] for one in components])
