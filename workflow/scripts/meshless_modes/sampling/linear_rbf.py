"""Local interpolation with the kernel -r and a constant, for irregular nodes in any dimension.

It equals SciPy's `RBFInterpolator(kernel="linear", neighbors=8)`, except that it takes no node
from behind an obstacle. Measured from the nearest node 0, the value is f_0 + sum w_i (f_i - f_0),
where B w = b with B_ij = r_i0 + r_j0 - r_ij and b_i = r_i0 + r_x0 - r_ix. B is positive definite,
so a Cholesky factorisation without pivoting does, and a batch of points can share the vector lanes.
"""

import numpy as np
from numba import njit

from meshless_modes.domains import Domain
from meshless_modes.sampling.candidates import Candidates, list_candidates

NEIGHBOURS = 8
BATCH = 128
# A sort key is a squared distance whose last bits are replaced by the node's number.
NODE_BITS = 2**27 - 1
NO_NODE = 2**63 - 1
# A node is taken for a repeat of an earlier one when less than this share of its pivot is left.
REPEATED = 1e-10


class LinearRbf:
    """Interpolates values given at `nodes`, (n_nodes, dim), anywhere in the bounds of `domain`."""

    def __init__(self, nodes: np.ndarray, domain: Domain) -> None:
        self._nodes = np.ascontiguousarray(nodes, np.float64)
        self._candidates = list_candidates(self._nodes, domain, NEIGHBOURS)

    def __call__(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """values: (n_nodes, n_components). points: (n, dim). Gives float64 (n, n_components)."""
        targets = np.ascontiguousarray(points, np.float64)
        # A tuple's length is part of its type, so the loops over the axes are unrolled.
        nearest = _nearest(self._nodes, self._candidates, targets, tuple(range(targets.shape[1])))
        return _interpolate(self._nodes, np.ascontiguousarray(values, np.float64), targets, nearest)


@njit(cache=True, nogil=True, error_model="numpy")
def _nearest(
    nodes: np.ndarray, lists: Candidates, points: np.ndarray, axes: tuple[int, ...]
) -> np.ndarray:
    """(n, NEIGHBOURS), nearest first. Where too few nodes are in sight, the nearest is repeated."""
    lower, pitch, shape, node_starts, listed, wall_starts, walls = lists
    nearest = np.empty((len(points), NEIGHBOURS), np.int32)
    best = np.empty(NEIGHBOURS, np.int64)
    for at in range(len(points)):
        cell = 0
        for axis in range(len(axes)):
            place = int((points[at, axis] - lower[axis]) / pitch[axis])
            cell = cell * shape[axis] + min(max(place, 0), shape[axis] - 1)
        first_wall = wall_starts[cell]
        best[:] = NO_NODE
        # A point inside an obstacle sees no node, and tries again without the walls.
        for last_wall in (wall_starts[cell + 1], first_wall):
            for entry in range(node_starts[cell], node_starts[cell + 1]):
                node, squared = listed[entry], 0.0
                for axis in range(len(axes)):
                    squared += (nodes[node, axis] - points[at, axis]) ** 2
                key = np.float64(squared).view(np.int64) & ~NODE_BITS | node
                if last_wall > first_wall and (
                    key > best[-1] or _hidden(points[at], nodes[node], walls[first_wall:last_wall])
                ):
                    continue
                # An insertion sort without branches, which here could not be predicted.
                for rank in range(NEIGHBOURS):
                    best[rank], key = min(best[rank], key), max(best[rank], key)
            if best[0] != NO_NODE:
                break
        for rank in range(NEIGHBOURS):
            nearest[at, rank] = (best[rank] if best[rank] != NO_NODE else best[0]) & NODE_BITS
    return nearest


@njit(cache=True, nogil=True, error_model="numpy")
def _hidden(point: np.ndarray, node: np.ndarray, walls: np.ndarray) -> bool:
    """Whether a wall crosses the line of sight. A node that lies on the wall is in sight."""
    sight_x, sight_y = (1 - 1e-6) * (node[0] - point[0]), (1 - 1e-6) * (node[1] - point[1])
    for at in range(len(walls)):
        start_x, start_y = walls[at, 0, 0] - point[0], walls[at, 0, 1] - point[1]
        end_x, end_y = walls[at, 1, 0] - point[0], walls[at, 1, 1] - point[1]
        start_side = sight_x * start_y - sight_y * start_x
        end_side = sight_x * end_y - sight_y * end_x
        if start_side * end_side <= 0:
            crossing = (start_x * end_y - start_y * end_x) / (end_side - start_side)
            if 0 < crossing < 1:
                return True
    return False


@njit(cache=True, nogil=True, error_model="numpy")
def _interpolate(
    nodes: np.ndarray, values: np.ndarray, points: np.ndarray, nearest: np.ndarray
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
                places[NEIGHBOURS, axis, at] = points[start + at, axis]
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
                result[start + at, component] = value
    return result


@njit(cache=True, nogil=True, error_model="numpy")
def _assemble(places: np.ndarray, work: np.ndarray) -> None:
    """Put r_i0 in column 0 of `work`, and the lower triangle of B in the other columns."""
    for i in range(1, NEIGHBOURS + 1):
        for j in range(i + 1):
            entry = work[i, j]
            entry[:] = 0
            for axis in range(places.shape[1]):
                _add_squared_gap(entry, places[i, axis], places[j, axis])
            if j == 0:
                for at in range(len(entry)):
                    entry[at] = np.sqrt(entry[at])
            else:
                first, second = work[i, 0], work[j, 0]
                for at in range(len(entry)):
                    entry[at] = first[at] + second[at] - np.sqrt(entry[at])


@njit(cache=True, nogil=True, error_model="numpy")
def _solve(work: np.ndarray) -> None:
    """Replace b by w. The factor keeps its diagonal inverted, and zero for a repeated node."""
    for j in range(1, NEIGHBOURS):
        for i in range(j, NEIGHBOURS + 1):
            for k in range(1, j):
                _subtract_product(work[i, j], work[i, k], work[j, k])
        pivot, scale = work[j, j], work[j, 0]
        for at in range(len(pivot)):
            pivot[at] = 1 / np.sqrt(pivot[at]) if pivot[at] > REPEATED * scale[at] else 0.0
        for i in range(j + 1, NEIGHBOURS + 1):
            _multiply(work[i, j], pivot)
    weights = work[NEIGHBOURS]
    for j in range(NEIGHBOURS - 1, 0, -1):
        for i in range(j + 1, NEIGHBOURS):
            _subtract_product(weights[j], work[i, j], weights[i])
        _multiply(weights[j], work[j, j])


@njit(cache=True, nogil=True)
def _add_squared_gap(total: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    for at in range(len(total)):
        total[at] += (first[at] - second[at]) ** 2


@njit(cache=True, nogil=True)
def _subtract_product(total: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    for at in range(len(total)):
        total[at] -= first[at] * second[at]


@njit(cache=True, nogil=True)
def _multiply(total: np.ndarray, factor: np.ndarray) -> None:
    for at in range(len(total)):
        total[at] *= factor[at]
