"""Where the patches are, and how their fits are blended at the nodes of a lattice."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from meshless_modes.model.particles import Particles
from meshless_modes.model.splines import SplineSpace
from meshless_modes.preparation.seeding import sample_snapshots
from meshless_modes.support.neighbours import along_longest_axis
from meshless_modes.support.simd import LANES

PARTICLES_PER_PATCH = {1: 8, 2: 5, 3: 8}  # by dimension
# So that sparse parts get patches too, this share of them follows the volume and not the seeding.
VOLUME_SHARE = 0.25
POINTS_PER_PATCH = 30
RELAXATIONS = 4
LEAST_SHARE = 0.02


@dataclass(frozen=True)
class Patches:
    """The patches that cover a lattice.

    centres: (n_patches, dim). The rest lists the nodes that each predicts, 16 to a row.

    offsets: (n_rows, dim, 16), from the centre. first_row: (n_patches + 1,).
    blend: (n_nodes, 16 n_rows), whose rows sum to 1 and vary smoothly from node to node.
    """

    centres: np.ndarray
    offsets: np.ndarray
    first_row: np.ndarray
    blend: "scipy.sparse.csr_array"

    @classmethod
    def over(cls, nodes: np.ndarray, centres: np.ndarray) -> Self:
        dim = nodes.shape[1]
        count = min(dim + 1, len(centres))
        distances, nearest = scipy.spatial.KDTree(centres).query(nodes, count + 1)
        # A share falls to zero just as its patch stops being among the nearest.
        shares = (1 - distances[:, :-1] / distances[:, -1:].clip(1e-300)) ** 3 + 1e-9
        shares[shares < LEAST_SHARE * shares[:, :1]] = 0
        shares /= shares.sum(axis=1, keepdims=True)

        node, rank = np.nonzero(shares)
        order = np.argsort(nearest[node, rank], kind="stable")
        node, patch, shares = node[order], nearest[node, rank][order], shares[node, rank][order]
        sizes = np.bincount(patch, minlength=len(centres))
        first_row = np.r_[0, np.cumsum(-(-sizes // LANES))]
        slots = np.arange(len(patch)) + (LANES * first_row[:-1] - sizes.cumsum() + sizes)[patch]
        offsets = np.zeros((LANES * first_row[-1], dim), np.float32)
        offsets[slots] = nodes[node] - centres[patch]
        blend = scipy.sparse.csr_array(
            (shares.astype(np.float32), (node, slots)), (len(nodes), len(offsets))
        )
        return cls(centres, offsets.reshape(-1, LANES, dim).swapaxes(1, 2), first_row, blend)

    def blended(self, predicted: np.ndarray) -> np.ndarray:
        """From the patches' rows to the nodes: (n_rows, k, 16) -> (n_nodes, k)."""
        return self.blend @ predicted.swapaxes(1, 2).reshape(-1, predicted.shape[1])


def place_centres(space: SplineSpace, particles: Particles) -> np.ndarray:
    """Each has about as many particles nearest to it, and their cells are round."""
    count = int(np.ceil(particles.counts.mean() / PARTICLES_PER_PATCH[space.dim]))
    seen = np.concatenate(sample_snapshots(particles, POINTS_PER_PATCH * max(count, 10)))
    n_even = int(len(seen) * VOLUME_SHARE / (1 - VOLUME_SHARE))
    points = np.vstack([seen, space.domain.random_points(n_even, np.random.default_rng(0))])
    centres = np.array(_halved(points, np.arange(len(points)), min(count, len(points))))
    for _ in range(RELAXATIONS):  # Lloyd's
        nearest = scipy.spatial.KDTree(centres).query(points)[1]
        sums = np.column_stack([np.bincount(nearest, along, len(centres)) for along in points.T])
        centres = (sums + centres) / (np.bincount(nearest, minlength=len(centres))[:, None] + 1)
    return centres


def _halved(points: np.ndarray, members: np.ndarray, count: int) -> list[np.ndarray]:
    """The centroids of `count` compact groups of equal size."""
    if count == 1:
        return [points[members].mean(axis=0)]
    members, half = along_longest_axis(points, members)[0], count // 2
    cut = len(members) * half // count
    return _halved(points, members[:cut], half) + _halved(points, members[cut:], count - half)
