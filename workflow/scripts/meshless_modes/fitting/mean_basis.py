"""A basis on a regular lattice that runs past the domain's edges, for the mean flow.

A mean may be a hundred times the fluctuations. Halton centres that stop at the edge follow even a
uniform flow to only about a percent; these follow it to about 1e-4, everywhere.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.model.domains import Domain

# The radius in lattice steps, by dimension. At these the function's Fourier transform, a Bessel
# function, is zero at the lattice's own wavenumber, so equal weights add up to a flat field.
RADIUS_IN_STEPS = {1: 3.645, 2: 3.754, 3: 2.809}
PROBES_PER_NODE = 20


@dataclass(frozen=True)
class MeanLattice:
    """keys: (n_functions,), increasing node numbers. strides: (dim,), a step along each axis."""

    basis: RbfBasis
    keys: np.ndarray
    strides: np.ndarray

    @classmethod
    def over(cls, domain: Domain, n_inside: float, most: int) -> Self:
        """About `n_inside` nodes in the domain, or fewer so as to have at most `most` in all."""
        dim, (lower, upper) = domain.dim, domain.bounds
        count = PROBES_PER_NODE * max(100, int(n_inside))
        probes = domain.random_points(count, np.random.default_rng(0)) - lower
        tree, ratio = KDTree(probes), RADIUS_IN_STEPS.get(dim, 2)
        margin = int(ratio) + 1
        around = np.indices([2 * margin + 1] * dim).reshape(dim, -1).T
        step = (domain.measure / n_inside) ** (1 / dim)
        while True:
            sizes = ((upper - lower) / step).astype(np.int64) + 2 * margin + 4
            # Nodes are numbered along the longest axis, as a basis expects.
            by_size, strides = np.argsort(sizes), np.empty(dim, np.int64)
            strides[by_size] = np.cumprod(sizes[by_size]) // sizes[by_size]
            cells = np.unique(np.rint(probes / step).astype(np.int64) @ strides)
            keys = np.unique(cells[:, None] + around @ strides)
            nodes = (keys[:, None] // strides % sizes - margin) * step
            near = np.isfinite(tree.query(nodes, distance_upper_bound=ratio * step)[0])
            if near.sum() <= most:
                return cls(RbfBasis(lower + nodes[near], ratio * step, domain), keys[near], strides)
            step *= 1.03 * (near.sum() / most) ** (1 / dim)

    def roughness(self, order: int) -> sparse.csr_array:
        """R such that w^T R w sums the squared differences of this order along every axis."""
        stencil = np.diff(np.eye(order + 1), order, axis=0)[0]
        steps = np.outer(self.strides, np.arange(order + 1))
        lines = (self.keys[:, None, None] + steps).reshape(-1, order + 1)
        nodes = np.searchsorted(self.keys, lines[np.isin(lines, self.keys).all(axis=1)])
        differences = sparse.csr_array(
            (np.tile(stencil, len(nodes)), nodes.ravel(), np.arange(len(nodes) + 1) * (order + 1)),
            shape=(len(nodes), len(self.keys)),
        )
        return differences.T @ differences
