"""Rejecting particles whose values disagree with their neighbours'."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from meshless_modes.model.particles import Particles
from meshless_modes.support.checkpoints import IN_MEMORY, Store
from meshless_modes.support.errors import check_positive
from meshless_modes.support.machine import parallel_map

NEIGHBOURS = 12
THRESHOLD = 3.0


def reject_outliers(particles: Particles, threshold: float = THRESHOLD) -> Particles:
    """The particles that pass a normalised median test (after Westerweel and Scarano, 2005).

    A particle fails if it differs from the median of its 12 nearest neighbours by more than
    `threshold` times their own spread plus the snapshot's mean spread. Snapshots with too few
    particles to test stay whole. `metadata.settings["outliers"]` holds the counts.
    """
    check_positive("threshold", threshold)
    keep = passing(particles, threshold, IN_MEMORY)
    metadata = particles.metadata.after(
        "outliers",
        threshold=float(threshold),
        rejected=int((~keep).sum()),
        tested=int(particles.counts[particles.counts > NEIGHBOURS].sum()),
    )
    return replace(particles.where(keep), metadata=metadata)


def passing(particles: Particles, threshold: float, store: Store) -> np.ndarray:
    """Marks the particles that pass, (sum n_i,)."""

    def masks(first_row: int) -> Iterator[np.ndarray]:
        first = int(np.searchsorted(particles.positions.offsets, first_row))
        return (odd <= threshold for odd in _of_each(particles.part(slice(first, None))))

    return store.stream("passing", int(particles.counts.sum()), masks, "Testing each particle")[:]


def oddness(particles: Particles) -> np.ndarray:
    """The least threshold that each particle passes, (sum n_i,)."""
    return np.concatenate(list(_of_each(particles)))


def _of_each(particles: Particles) -> Iterator[np.ndarray]:
    pairs = zip(particles.positions, particles.values, strict=True)
    return parallel_map(lambda pair: _oddness(*pair), pairs)


def _oddness(positions: np.ndarray, values: np.ndarray) -> np.ndarray:
    if len(positions) <= NEIGHBOURS:
        return np.zeros(len(positions))
    around = values[scipy.spatial.KDTree(positions).query(positions, NEIGHBOURS + 1)[1][:, 1:]]
    median = np.median(around, axis=1)
    spread = np.median(np.linalg.norm(around - median[:, None], axis=2), axis=1)
    misfit = np.linalg.norm(values - median, axis=1)
    # The mean spread stands in for the noise floor, which PIV gives in pixels and we do not know.
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(misfit > 0, misfit / (spread + spread.mean()), 0)
