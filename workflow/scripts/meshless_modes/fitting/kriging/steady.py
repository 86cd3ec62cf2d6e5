"""Kriging a steady field from noisy particles of many snapshots, which are averaged in cells."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from meshless_modes.fitting.kriging.covariance import Covariance
from meshless_modes.fitting.kriging.learning import learn_steady
from meshless_modes.fitting.kriging.neighbourhoods import NEAREST, Neighbourhoods
from meshless_modes.fitting.kriging.training import PATCHES, PatchFold, TrainingSample
from meshless_modes.fitting.kriging.walls import WallSampler
from meshless_modes.support.simd import LANES

POOLED_CELLS = 16  # whose scatter gives the noise of each
TARGETS = 4  # held-out cells in a patch


def group_means(labels: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Of `values`, (n, k), for each of the `labels`, which count from 0."""
    sums = np.column_stack([np.bincount(labels, column) for column in values.T])
    return sums / np.bincount(labels)[:, None]


@dataclass(frozen=True)
class Averages:
    """Each cell's centroid, (n, dim), its mean value, (n, k), and the variance of that, (n,)."""

    centroids: np.ndarray
    values: np.ndarray
    variances: np.ndarray

    @classmethod
    def of(
        cls, cells: np.ndarray, draws: np.ndarray, positions: np.ndarray, values: np.ndarray
    ) -> Self:
        """From particles with the labels of their `cells`, and `track_draws`."""
        # A track's errors are alike, so it counts once in a cell.
        keys, visits = np.unique(cells + draws, return_inverse=True)
        positions, values = group_means(visits, positions), group_means(visits, values)
        _, cells, counts = np.unique(keys.astype(int), return_inverse=True, return_counts=True)
        centroids, means = group_means(cells, positions), group_means(cells, values)
        squares = np.bincount(cells, np.square(values - means[cells]).sum(axis=1))
        near = scipy.spatial.KDTree(centroids).query(centroids, POOLED_CELLS)[1]
        # Where each cell has one track, all of its value may be noise.
        pooled = squares[near].sum(axis=1) + np.square(means).sum(axis=1)[near].mean(axis=1)
        variances = pooled / ((counts - 1)[near].sum(axis=1) + 1) / counts
        return cls(centroids, means, variances + 1e-3 * variances.mean() + 1e-300)

    def around(self, centres: np.ndarray, sampler: WallSampler | None) -> Neighbourhoods:
        near = scipy.spatial.KDTree(self.centroids).query(centres, NEAREST[centres.shape[1]][0])[1]
        offsets = (self.centroids[near] - centres[:, None]).swapaxes(1, 2).astype(np.float32)
        noise = (self.variances / np.median(self.variances))[near][:, None]
        values, present = self.values[near].swapaxes(1, 2), np.ones(noise.shape, bool)
        around = Neighbourhoods(offsets, np.zeros(noise.shape), values, present, noise)
        return around.with_walls(sampler, centres, 0.0)

    def covariance(self, held: Self, sampler: WallSampler | None, spacing: float) -> Covariance:
        """That which best predicts the `held` cells. `spacing` is a first guess of its length."""
        centres = np.random.default_rng(0).permutation(held.centroids)[:PATCHES]
        near = scipy.spatial.KDTree(held.centroids).query(centres, TARGETS)[1]
        targets = np.zeros((*centres.shape, LANES), np.float32)
        targets[..., :TARGETS] = (held.centroids[near] - centres[:, None]).swapaxes(1, 2)
        weights = (held.variances + np.median(held.variances))[near][:, None] ** -0.5
        truth = held.values[near].swapaxes(1, 2)
        fold = PatchFold(self.around(centres, sampler), targets, truth, weights)
        return learn_steady(_OneFold(fold, spacing)).covariance


class _OneFold(TrainingSample):
    """Of values that are zero but for what the cells show."""

    level = 0.0

    def __init__(self, fold: PatchFold, spacing: float) -> None:
        self.spacing, self.dim = spacing, fold.targets.shape[1]
        self.n_components, self._fold = fold.truth.shape[1], fold

    def folds(self, lag: int) -> list[PatchFold]:
        return [self._fold]
