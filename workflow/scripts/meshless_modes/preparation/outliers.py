"""Rejecting particles whose values disagree with their neighbours'."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from meshless_modes.model.particles import Particles
from meshless_modes.support.checkpoints import IN_MEMORY, Store
from meshless_modes.support.errors import check_positive
from meshless_modes.support.machine import parallel_map

NEIGHBOURS = 12
THRESHOLD = 3.0
CHANCE = 0.002  # that scattered outliers lie as close together as those of an event

# From a snapshot's positions and values, a number for each particle, (n,).
Test = Callable[[np.ndarray, np.ndarray], np.ndarray]


def reject_outliers(particles: Particles, threshold: float = THRESHOLD) -> Particles:
    """The particles that pass a normalised median test (after Westerweel and Scarano, 2005).

    A particle fails if it differs from the median of its 12 nearest neighbours by more than
    `threshold` times their own spread plus the snapshot's mean spread. Snapshots with too few
    particles to test stay whole. `metadata.settings["outliers"]` holds the counts.
    """
    check_positive("threshold", threshold)
    keep = passing(particles, median_test, threshold, IN_MEMORY)
    metadata = particles.metadata.after(
        "outliers",
        threshold=float(threshold),
        rejected=int((~keep).sum()),
        tested=int(particles.counts[particles.counts > NEIGHBOURS].sum()),
    )
    return replace(particles.where(keep), metadata=metadata)


def passing(particles: Particles, test: Test, threshold: float, store: Store) -> np.ndarray:
    """Marks the particles that pass, (sum n_i,)."""

    def masks(first_row: int) -> Iterator[np.ndarray]:
        first = int(np.searchsorted(particles.positions.offsets, first_row))
        return (one <= threshold for one in scores(particles.part(slice(first, None)), test))

    return store.stream("passing", int(particles.counts.sum()), masks, "Testing each particle")[:]


def scores(particles: Particles, test: Test) -> Iterator[np.ndarray]:
    """What `test` gives for each snapshot; zeros for one with too few particles."""

    def of_snapshot(pair: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        return test(*pair) if len(pair[0]) > NEIGHBOURS else np.zeros(len(pair[0]))

    return parallel_map(of_snapshot, zip(particles.positions, particles.values, strict=True))


def median_test(positions: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The least threshold that each particle passes."""
    return _Neighbours.of(positions, values).residuals


def front_sparing_test(positions: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The median test, which alone would fail whichever side of a front has fewer neighbours.

    A neighbour sides with a particle if its value lies over half way from their median to the
    particle's. A particle passes if one that sides with it does, or if too many do for chance.
    """
    near = _Neighbours.of(positions, values)
    sides = near.leanings(values) > 1 / 2

    def vouched_for(residuals: np.ndarray) -> np.ndarray:
        return np.minimum(residuals, np.where(sides, residuals[near.rows], np.inf).min(axis=1))

    counts = np.arange(NEIGHBOURS + 1)
    n_other_outliers = np.count_nonzero(vouched_for(near.residuals) > THRESHOLD) - counts - 1
    chances = scipy.special.bdtrc(counts - 1, NEIGHBOURS, n_other_outliers.clip(1) / len(values))
    in_event = (chances[sides.sum(axis=1)] < CHANCE) & (near.residuals > THRESHOLD)
    return vouched_for(np.where(in_event, 0, near.residuals))


def leaning(positions: np.ndarray, values: np.ndarray) -> np.ndarray:
    """How far each particle's nearest neighbour goes its way, (n,). For an error that is chance."""
    return _Neighbours.of(positions, values).leanings(values)[:, 0]


@dataclass(frozen=True)
class _Neighbours:
    """Each particle's neighbours, (n, 12), their median value, and its normalised residual."""

    rows: np.ndarray
    medians: np.ndarray
    residuals: np.ndarray

    @classmethod
    def of(cls, positions: np.ndarray, values: np.ndarray) -> Self:
        rows = scipy.spatial.KDTree(positions).query(positions, NEIGHBOURS + 1)[1][:, 1:]
        around = values[rows]
        medians = np.median(around, axis=1)
        spread = np.median(np.linalg.norm(around - medians[:, None], axis=2), axis=1)
        misfit = np.linalg.norm(values - medians, axis=1)
        # The mean spread stands in for the noise floor, which PIV gives in pixels and we lack.
        with np.errstate(divide="ignore", invalid="ignore"):
            return cls(rows, medians, np.where(misfit > 0, misfit / (spread + spread.mean()), 0))

    def leanings(self, values: np.ndarray) -> np.ndarray:
        """Where each neighbour's value lies, from 0 at the median to 1 at the particle's own."""
        own = values - self.medians
        along = np.einsum("nkc,nc->nk", values[self.rows] - self.medians[:, None], own)
        squares = np.vecdot(own, own)[:, None]
        return along / np.where(squares > 0, squares, 1)
