"""Local polynomials through the cell averages of a steady field.

Splines with a ridge, and kriging, both level off beyond the last particle. Where the fluid slips
along a wall, that shows as a boundary layer. A polynomial keeps its slope up to the wall.
"""

from itertools import product

import numpy as np
import scipy

from meshless_modes.fitting.kriging.neighbourhoods import OVERSHOOT
from meshless_modes.fitting.kriging.patches import Patches
from meshless_modes.fitting.kriging.steady import Averages
from meshless_modes.support.arrays import spans

DEGREES = {1: 5, 2: 5, 3: 3}  # by dimension
CELLS_PER_TERM = (4, 8, 16)  # held-out cells choose among these
# Slopes need more smoothing than values do, so more cells may cost this share of the squared error.
TOLERANCE = 0.25
JUDGING_CELLS, PATCHES_AT_ONCE = 500, 256


def local_polynomials(
    patches: Patches, fitted: Averages, held: Averages, whole: Averages
) -> np.ndarray:
    """Through `whole`, at the nodes of `patches`: (n_nodes, k).

    Each takes as many cells as serve best to predict the `held` ones from the `fitted`.
    """
    judges = np.random.default_rng(0).permutation(len(held.values))[:JUDGING_CELLS]
    centres, variances = held.centroids[judges], held.variances[judges]
    themselves = np.zeros((*centres.shape, 1)), np.arange(len(centres) + 1)

    def error(cells_per_term: int) -> float:
        predicted = _predict(fitted, cells_per_term, centres, *themselves)[..., 0]
        squares = np.square(predicted - held.values[judges]).sum(axis=1)
        return float(np.sum(squares / (variances + np.median(variances))))

    errors = {count: error(count) for count in CELLS_PER_TERM}
    best = max(count for count in errors if errors[count] <= (1 + TOLERANCE) * min(errors.values()))
    return patches.blended(
        _predict(whole, best, patches.centres, patches.offsets, patches.first_row)
    )


def _predict(
    cells: Averages,
    cells_per_term: int,
    centres: np.ndarray,
    targets: np.ndarray,
    first_row: np.ndarray,
) -> np.ndarray:
    """At `targets`, (n_rows, dim, m), laid out as the offsets of `Patches`: (n_rows, k, m)."""
    dim, tree, parts = centres.shape[1], scipy.spatial.KDTree(cells.centroids), []
    degree = DEGREES[dim]
    powers = np.array([one for one in product(range(degree + 1), repeat=dim) if sum(one) <= degree])
    precisions = 1 / (1 + cells.variances / np.median(cells.variances))
    for some in spans(len(centres), PATCHES_AT_ONCE):
        distances, near = tree.query(centres[some], min(cells_per_term * len(powers), tree.n))
        radii, values = distances[:, -1:, None], cells.values[near]
        offsets = (cells.centroids[near] - centres[some, None]).swapaxes(1, 2)
        terms = _monomials(offsets / radii, powers)
        weights = precisions[near] * (1 - (distances / distances[:, -1:]) ** 2) ** 2
        weighted = terms * weights[:, None]
        matrices = weighted @ terms.swapaxes(1, 2) + 1e-9 * np.eye(len(powers))
        factors = np.linalg.solve(matrices, weighted @ values).swapaxes(1, 2)

        rows = first_row[some.start : some.stop + 1]
        patch = np.repeat(np.arange(len(near)), np.diff(rows))
        found = factors[patch] @ _monomials(targets[rows[0] : rows[-1]] / radii[patch], powers)
        lowest, highest = values.min(axis=1)[patch, :, None], values.max(axis=1)[patch, :, None]
        slack = OVERSHOOT * (highest - lowest)
        parts.append(found.clip(lowest - slack, highest + slack))
    return np.concatenate(parts)


def _monomials(offsets: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """(n, dim, m) and (n_terms, dim) -> (n, n_terms, m)."""
    raised = np.cumprod([np.ones_like(offsets), *[offsets] * powers.max()], axis=0)
    return raised[powers, :, np.arange(powers.shape[1])].prod(axis=1).swapaxes(0, 1)
