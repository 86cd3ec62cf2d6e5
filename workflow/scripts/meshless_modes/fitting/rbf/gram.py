"""The Gram matrix I of a basis: the mean over the domain of each product of two functions.

Every entry uses the same nodes, with positive weights, which keeps I positive semidefinite.
"""

from itertools import product

import numpy as np
from scipy import sparse

from meshless_modes.fitting.options import QUADRATURES
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.metric import Metric
from meshless_modes.support.arrays import spans
from meshless_modes.support.errors import InputError, check_choice

GAUSS_ORDER = 6  # nodes along each side of a cell, which is at most one radius wide
CUT_CELL_HALVINGS = {1: 6, 2: 4}  # by dimension; in 3D a cut cell already holds 216 nodes
MONTE_CARLO_NODES_PER_FUNCTION = 200
NODES_AT_ONCE = 100_000


def gram_matrix(basis: RbfBasis, quadrature: str = "gauss", seed: int = 0) -> Metric:
    """I, by composite Gauss-Legendre quadrature or, as in the paper, by seeded Monte Carlo."""
    check_choice("quadrature", quadrature, QUADRATURES)
    if quadrature == "gauss":
        nodes, weights = gauss_rule(basis.domain, basis.radius)
    else:
        count = MONTE_CARLO_NODES_PER_FUNCTION * len(basis)
        nodes = basis.domain.random_points(count, np.random.default_rng(seed))
        weights = np.full(count, 1 / count)
    gram = sparse.csr_array((len(basis), len(basis)))
    for part in spans(len(nodes), NODES_AT_ONCE):
        scaled = sparse.diags_array(np.sqrt(weights[part])) @ basis.values_at(nodes[part])
        gram += scaled.T @ scaled
    return Metric.of(gram)


def gauss_rule(domain: Domain, cell_size: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes in the fluid, (n, dim), and their weights, (n,), which sum to 1.

    Cells tile the bounding box. Those that a boundary cuts are split, to follow it more closely.
    """
    lower, upper = domain.bounds
    counts = np.ceil((upper - lower) / cell_size).astype(int)
    size = (upper - lower) / counts
    corners = lower + size * np.indices(counts).reshape(domain.dim, -1).T
    halves = np.array(list(product((0, 0.5), repeat=domain.dim)))
    kept_nodes, kept_weights = [], []
    for halvings_left in reversed(range(CUT_CELL_HALVINGS.get(domain.dim, 0) + 1)):
        nodes, weights, inside = _cell_nodes(domain, corners, size)
        cut = np.any(inside, axis=1) & ~np.all(inside, axis=1) & (halvings_left > 0)
        kept_nodes.append(nodes[inside & ~cut[:, None]])
        kept_weights.append(weights[inside & ~cut[:, None]])
        corners, size = (corners[cut, None] + size * halves).reshape(-1, domain.dim), size / 2
    nodes, weights = np.concatenate(kept_nodes), np.concatenate(kept_weights)
    if len(nodes) == 0:
        raise InputError("the domain is too thin to integrate over at this density of particles")
    return nodes, weights / weights.sum()


def _cell_nodes(
    domain: Domain, corners: np.ndarray, size: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cell's nodes, (n_cells, n, dim), their weights, and whether they are in the fluid."""
    abscissae, line_weights = np.polynomial.legendre.leggauss(GAUSS_ORDER)
    index = np.array(list(product(range(GAUSS_ORDER), repeat=domain.dim)))
    nodes = corners[:, None] + size * (abscissae[index] + 1) / 2
    weights = np.broadcast_to(line_weights[index].prod(axis=1) * size.prod(), nodes.shape[:2])
    return nodes, weights, domain.contains(nodes.reshape(-1, domain.dim)).reshape(nodes.shape[:2])
