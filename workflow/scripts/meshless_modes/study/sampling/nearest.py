"""The nearest nodes that a point can see, from the lists of candidates."""

import numpy as np

from meshless_modes.study.sampling.candidates import NEIGHBOURS, Candidates
from meshless_modes.support.compiled import inlined, kernel

# A sort key is a squared distance whose last bits are replaced by the node's number.
NODE_BITS = 2**27 - 1
NO_NODE = 2**63 - 1


@kernel
def find_nearest(
    nodes: np.ndarray, lists: Candidates, points: np.ndarray, axes: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """An order of the points, (n,), and in that order their nodes, (n, NEIGHBOURS), nearest first.

    The order is by cell, which keeps the lists and the nodes in the processor's cache. Where too
    few nodes are in sight, the nearest is repeated. `axes` is (0, ..., dim - 1): a tuple's length
    is part of its type, so the loops over it are unrolled.
    """
    _, _, _, node_starts, listed, distances, wall_starts, walls = lists
    order, cells, off_centre = _by_cell(lists, points)
    nearest = np.empty((len(points), NEIGHBOURS), np.int32)
    best = np.empty(NEIGHBOURS, np.int64)
    for row, at in enumerate(order):
        cell = cells[at]
        first_wall, last_wall = wall_starts[cell], wall_starts[cell + 1]
        best[:] = NO_NODE
        while best[0] == NO_NODE:
            for entry in range(node_starts[cell], node_starts[cell + 1]):
                at_least = max(distances[entry] - off_centre[at], 0.0)
                if np.float64(at_least**2).view(np.int64) > best[NEIGHBOURS - 1]:
                    break
                node, squared = listed[entry], 0.0
                for axis in range(len(axes)):
                    squared += (nodes[node, axis] - points[at, axis]) ** 2
                key = np.float64(squared).view(np.int64) & ~NODE_BITS | node
                if last_wall > first_wall:
                    x, y = points[at, 0], points[at, 1]
                    sight = nodes[node, 0] - x, nodes[node, 1] - y
                    if _hidden(x, y, sight, walls, first_wall, last_wall):
                        continue
                # An insertion sort without branches, which here could not be predicted.
                for rank in range(NEIGHBOURS - 1, 0, -1):
                    best[rank] = min(best[rank], max(best[rank - 1], key))
                best[0] = min(best[0], key)
            # A point inside an obstacle sees no node, and tries again without the walls.
            last_wall = first_wall
        for rank in range(NEIGHBOURS):
            nearest[row, rank] = (best[rank] if best[rank] != NO_NODE else best[0]) & NODE_BITS
    return order, nearest


@kernel
def _by_cell(lists: Candidates, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A counting sort: the order, each point's cell, and its distance from that cell's centre."""
    lower, pitch, shape = lists.lower, lists.pitch, lists.shape
    cells, off_centre = np.empty(len(points), np.int64), np.empty(len(points))
    counts = np.zeros(len(lists.node_starts), np.int64)
    for at in range(len(points)):
        cell, squared = 0, 0.0
        for axis in range(len(shape)):
            along = (points[at, axis] - lower[axis]) / pitch[axis]
            place = min(max(int(along), 0), shape[axis] - 1)
            cell = cell * shape[axis] + place
            squared += ((along - place - 0.5) * pitch[axis]) ** 2
        cells[at], off_centre[at] = cell, np.sqrt(squared)
        counts[cell + 1] += 1
    order, free = np.empty(len(points), np.int64), np.cumsum(counts)
    for at in range(len(points)):
        order[free[cells[at]]] = at
        free[cells[at]] += 1
    return order, cells, off_centre


@inlined
def _hidden(
    x: float, y: float, sight: tuple[float, float], walls: np.ndarray, first: int, last: int
) -> bool:
    """Whether a wall crosses the line of sight. A node that lies on the wall is in sight."""
    sight_x, sight_y = (1 - 1e-6) * sight[0], (1 - 1e-6) * sight[1]
    for at in range(first, last):
        start_x, start_y = walls[at, 0, 0] - x, walls[at, 0, 1] - y
        end_x, end_y = walls[at, 1, 0] - x, walls[at, 1, 1] - y
        start_side = sight_x * start_y - sight_y * start_x
        end_side = sight_x * end_y - sight_y * end_x
        if start_side * end_side <= 0:
            crossing = (start_x * end_y - start_y * end_x) / (end_side - start_side)
            if 0 < crossing < 1:
                return True
    return False
