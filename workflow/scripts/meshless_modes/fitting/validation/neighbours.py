"""The nearest-neighbour predictor: cross-validation that is quick, and needs no method of fitting.

Its weights are fixed once, so trying other values on it costs next to nothing. That is how the
mean, the smoothing of tracks and the test for outliers are set, before any method is chosen.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from meshless_modes.fitting.validation.holdout import spread_snapshots
from meshless_modes.model.particles import Particles

NEIGHBOURS_PER_AXIS = 8
MOST_TARGETS = 6000
# Targets come from snapshots that hold this many particles in all, and from at most so many.
SEARCHED_PARTICLES, MOST_SNAPSHOTS = 200_000, 200
CORRELATION_LENGTH = 2.0  # in radii of the neighbourhood
NUGGETS = (1e-6, 1e-4, 1e-2, 1.0)


@dataclass(frozen=True)
class NeighbourPredictor:
    """Predicts held-out particles as weighted sums of their nearest neighbours.

    targets: (n,), rows of the particles. neighbours: (n, k), rows too. weights: (n, k).
    """

    targets: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, particles: Particles, held: np.ndarray, usable: np.ndarray) -> Self:
        """Predict some of the rows marked `held` from those marked `usable`, each (sum n_i,).

        Where a snapshot has too few of those, its particles are predicted to be zero.
        """
        positions, values = particles.positions.rows[:], particles.values.rows[:]
        searched = min(SEARCHED_PARTICLES, MOST_SNAPSHOTS * particles.counts.mean())
        snapshots = spread_snapshots(particles, searched)
        count, random = NEIGHBOURS_PER_AXIS * particles.dim, np.random.default_rng(0)
        found = []
        for start, stop in particles.positions.offsets[snapshots[:, None] + [0, 1]]:
            known, wanted = (start + np.flatnonzero(mask[start:stop]) for mask in (usable, held))
            wanted = random.permutation(wanted)[: -(-MOST_TARGETS // len(snapshots))]
            tree = scipy.spatial.KDTree(positions[known], balanced_tree=False)
            found.append((wanted, np.append(known, -1)[tree.query(positions[wanted], count)[1]]))
        targets, neighbours = map(np.concatenate, zip(*found, strict=True))
        offsets = (positions[neighbours] - positions[targets, None]).astype(np.float64)
        predictors = [cls(targets, neighbours, one) for one in _weights(offsets, neighbours >= 0)]
        return min(predictors, key=lambda predictor: predictor.error(values))

    def misfits(self, values: np.ndarray, truth: np.ndarray | None = None) -> np.ndarray:
        """The truth, or else `values`, less what `values` predict: (n, n_components)."""
        predicted = np.einsum("nk,nkc->nc", self.weights, values[self.neighbours])
        return (values if truth is None else truth)[self.targets] - predicted

    def error(self, values: np.ndarray, truth: np.ndarray | None = None) -> float:
        """The sum of the squared misfits."""
        return float(np.square(self.misfits(values, truth)).sum())


def _weights(offsets: np.ndarray, present: np.ndarray) -> list[np.ndarray]:
    """Ordinary kriging with a Matern covariance, for each of the nuggets. offsets: (n, k, dim)."""
    squares = np.square(offsets).sum(axis=2) * present
    scale = CORRELATION_LENGTH**2 * squares.max(axis=1, keepdims=True, initial=1e-300)
    between = squares[:, :, None] + squares[:, None] - 2 * offsets @ offsets.transpose(0, 2, 1)
    matrix, pull = (
        (1 + distance) * np.exp(-distance)
        for distance in (np.sqrt(between.clip(0) / scale[..., None]), np.sqrt(squares / scale))
    )
    matrix *= present[:, :, None] & present[:, None]
    sides, found = np.stack([pull * present, present], axis=2), []
    for nugget in NUGGETS:
        solved = np.linalg.solve(matrix + nugget * np.eye(present.shape[1]), sides)
        plain, level = solved[..., 0], solved[..., 1]
        lacking = (1 - plain.sum(axis=1)) / level.sum(axis=1).clip(1e-300)
        found.append(plain + level * lacking[:, None])
    return found
