"""Local interpolation with the kernel -r and a constant, for irregular nodes in any dimension.

It equals SciPy's `RBFInterpolator(kernel="linear", neighbors=8)`, except that it takes no node
from behind an obstacle. Measured from the nearest node 0, the value is f_0 + sum w_i (f_i - f_0),
where B w = b with B_ij = r_i0 + r_j0 - r_ij and b_i = r_i0 + r_x0 - r_ix. B is positive definite,
so a Cholesky factorisation without pivoting does, and a batch of points can share the vector lanes.
"""

import numpy as np

from meshless_modes.model.geometry.domains import Domain
from meshless_modes.study.sampling.candidates import NEIGHBOURS, list_candidates
from meshless_modes.study.sampling.nearest import find_nearest
from meshless_modes.support.compiled import kernel

BATCH = 128
# A node is taken for a repeat of an earlier one when less than this part of its pivot is left.
REPEATED = 1e-10


class LinearRbf:
    """Interpolates values given at `nodes`, (n_nodes, dim), anywhere in the bounds of `domain`."""

    def __init__(self, nodes: np.ndarray, domain: Domain) -> None:
        self._nodes = np.ascontiguousarray(nodes, np.float64)
        self._candidates = list_candidates(self._nodes, domain)

    def __call__(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The values at `points`.

        values: (n_nodes, n_components). points: (n, dim). Gives float64 (n, n_components).
        """
        targets = np.ascontiguousarray(points, np.float64)
        axes = tuple(range(targets.shape[1]))
        order, nearest = find_nearest(self._nodes, self._candidates, targets, axes)
        known = np.ascontiguousarray(values, np.float64)
        return _interpolate(self._nodes, known, targets, order, nearest)


@kernel
def _interpolate(
    nodes: np.ndarray,
    values: np.ndarray,
    points: np.ndarray,
    order: np.ndarray,
    nearest: np.ndarray,
) -> np.ndarray:
    n_points, dim = points.shape
    result = np.empty((n_points, values.shape[1]))
    # The point follows its neighbours as one more node, so that b is the last row of B.
    places = np.zeros((NEIGHBOURS + 1, dim, BATCH))
    work = np.zeros((NEIGHBOURS + 1, NEIGHBOURS + 1, BATCH))
    for start in range(0, n_points, BATCH):
        count = min(BATCH, n_points - start)
        for at in range(count):
            for axis in range(dim):
                places[NEIGHBOURS, axis, at] = points[order[start + at], axis]
                for rank in range(NEIGHBOURS):
                    places[rank, axis, at] = nodes[nearest[start + at, rank], axis]
        _assemble(places, work)
        _solve(work)
        for at in range(count):
            for component in range(values.shape[1]):
                anchor = value = values[nearest[start + at, 0], component]
                for rank in range(1, NEIGHBOURS):
                    change = values[nearest[start + at, rank], component] - anchor
                    value += work[NEIGHBOURS, rank, at] * change
                result[order[start + at], component] = value
    return result


@kernel
def _assemble(places: np.ndarray, work: np.ndarray) -> None:
    """Put r_i0 in column 0 of `work`, and the lower triangle of B in the other columns."""
    gap = np.empty(BATCH)
    for i in range(1, NEIGHBOURS + 1):
        for j in range(i + 1):
            gap[:] = 0
            for axis in range(places.shape[1]):
                for at in range(BATCH):
                    gap[at] += (places[i, axis, at] - places[j, axis, at]) ** 2
            for at in range(BATCH):
                gap[at] = np.sqrt(gap[at])
            if j > 0:
                for at in range(BATCH):
                    gap[at] = work[i, 0, at] + work[j, 0, at] - gap[at]
            for at in range(BATCH):
                work[i, j, at] = gap[at]


@kernel
def _solve(work: np.ndarray) -> None:
    """Replace b by w. The factor keeps its diagonal inverted, and zero for a repeated node."""
    rest = np.empty(BATCH)
    for j in range(1, NEIGHBOURS):
        for i in range(j, NEIGHBOURS + 1):
            for at in range(BATCH):
                rest[at] = work[i, j, at]
            for k in range(1, j):
                for at in range(BATCH):
                    rest[at] -= work[i, k, at] * work[j, k, at]
            if i == j:
                for at in range(BATCH):
                    distinct = rest[at] > REPEATED * work[j, 0, at]
                    rest[at] = 1 / np.sqrt(rest[at]) if distinct else 0.0
            else:
                for at in range(BATCH):
                    rest[at] *= work[j, j, at]
            for at in range(BATCH):
                work[i, j, at] = rest[at]
    for j in range(NEIGHBOURS - 1, 0, -1):
        for at in range(BATCH):
            rest[at] = work[NEIGHBOURS, j, at]
        for i in range(j + 1, NEIGHBOURS):
            for at in range(BATCH):
                rest[at] -= work[i, j, at] * work[NEIGHBOURS, i, at]
        for at in range(BATCH):
            work[NEIGHBOURS, j, at] = rest[at] * work[j, j, at]
