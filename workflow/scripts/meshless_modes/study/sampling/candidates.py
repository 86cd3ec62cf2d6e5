"""For each cell of a uniform grid, the nodes that can be nearest to a point in it.

Built once, these short lists replace a tree search for every particle.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from meshless_modes.model.geometry.domains import Box, Domain, Polygon
from meshless_modes.support.machine import require_memory

NEIGHBOURS = 8
CELLS_PER_NODE = 0.5
# Beside a wall the nearest nodes may be hidden, so cells there list this many times more.
SPARE = 4


class Candidates(NamedTuple):
    """Cell c lists nodes[node_starts[c]:node_starts[c + 1]], and the walls among them likewise."""

    lower: np.ndarray
    pitch: np.ndarray
    shape: np.ndarray
    node_starts: np.ndarray
    nodes: np.ndarray  # nearest to the cell's centre first
    distances: np.ndarray  # from that centre, rounded down
    wall_starts: np.ndarray
    walls: np.ndarray  # (n, 2 ends, 2)


def list_candidates(nodes: np.ndarray, domain: Domain) -> Candidates:
    """Lists that hold the nearest nodes of every point in the domain's bounds."""
    lower, upper = domain.bounds
    side = (np.prod(upper - lower) / (CELLS_PER_NODE * len(nodes))) ** (1 / domain.dim)
    shape = np.ceil((upper - lower) / side).astype(np.int64)
    pitch = (upper - lower) / shape
    centres = lower + (np.indices(shape).reshape(domain.dim, -1).T + 0.5) * pitch
    tree = KDTree(nodes)

    def reach(places: np.ndarray, count: int) -> np.ndarray:
        # A point is within half a diagonal of its cell's centre, and so is the change in its
        # distance to any node.
        return tree.query(places, [min(count, len(nodes))])[0][:, 0] + np.linalg.norm(pitch)

    radii = reach(centres, NEIGHBOURS)
    edges = _edges(domain)
    walled = np.unique(_edges_within(edges, centres, radii)[0])
    radii[walled] = reach(centres[walled], SPARE * NEIGHBOURS)
    cells, near_edges = _edges_within(edges, centres[walled], radii[walled])
    counts = tree.query_ball_point(centres, radii, return_length=True)
    require_memory(
        16 * counts.sum(), "listing the record's neighbours", "crop it to where its points are"
    )
    starts = np.concatenate([[0], np.cumsum(counts)])
    listed, distances = np.empty(starts[-1], np.int32), np.empty(starts[-1], np.float32)
    for count in np.unique(counts):
        alike = np.flatnonzero(counts == count)
        entries = starts[alike, None] + np.arange(count)
        distances[entries], listed[entries] = tree.query(centres[alike], range(1, count + 1))
    return Candidates(
        lower,
        pitch,
        shape,
        starts,
        listed,
        np.nextafter(distances, 0),
        np.searchsorted(walled[cells], np.arange(len(centres) + 1)),
        edges[near_edges],
    )


def _edges(domain: Domain) -> np.ndarray:
    """The sides of the obstacles that can be thin: (n, 2 ends, 2)."""
    edges = [np.empty((0, 2, 2))]
    for obstacle in domain.obstacles:
        if isinstance(obstacle, Polygon):
            corners = obstacle.vertices
        elif isinstance(obstacle, Box) and obstacle.dim == 2:
            corners = np.where([[0, 0], [1, 0], [1, 1], [0, 1]], obstacle.upper, obstacle.lower)
        else:
            continue
        edges.append(np.stack([corners, np.roll(corners, -1, axis=0)], axis=1))
    return np.concatenate(edges)


def _edges_within(edges: np.ndarray, centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """Pairs of a centre, in increasing order, and an edge within its radius, (2, n_pairs)."""
    if not len(edges):
        return np.empty((2, 0), int)
    import shapely

    tree = shapely.STRtree(shapely.linestrings(edges))
    return tree.query(shapely.points(centres[:, :2]), "dwithin", radii)
