"""Zeros that stand for an invalid vector, told by their neighbours where no track tells them.

True zeros lie together, in fluid at rest; or at the edge of the flow or at fixed places, on a wall.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from meshless_modes.model.particles import Particles
from meshless_modes.preparation.checks.findings import (
    Finding,
    is_differenced,
    joined_windows,
    sampled_snapshots,
    share_of,
    without,
)

SAMPLED_SNAPSHOTS, FEWEST_ZEROS = 16, 10
NEIGHBOURS = 12
# Neighbours surround a particle if their middle is within this share of their mean distance from
# it. That share is about 0.25 in the open, and 0.6 on a wall.
SURROUNDED = 0.45
CHANCE = 0.002  # that scattered zeros lie as close together as those of fluid at rest


@dataclass(frozen=True)
class _Zeros:
    """The rows of a snapshot in which every component is zero, (n,), and marks among them."""

    rows: np.ndarray
    are_together: np.ndarray
    are_amid_motion: np.ndarray

    @classmethod
    def of(cls, particles: Particles, snapshot: int) -> Self:
        values = particles.values[snapshot]
        is_zero = np.count_nonzero(values, axis=1) == 0
        if len(values) <= NEIGHBOURS or not is_zero.any() or is_zero.all():
            return cls(np.empty(0, int), np.empty(0, bool), np.empty(0, bool))
        positions = particles.positions[snapshot]
        distances, near = scipy.spatial.KDTree(positions).query(positions[is_zero], NEIGHBOURS + 1)
        zeros = is_zero[near].sum(axis=1) - 1
        chances = scipy.special.bdtrc(zeros - 1, NEIGHBOURS, min(is_zero.mean(), 0.5))
        offsets = np.linalg.norm(positions[near].mean(axis=1) - positions[is_zero], axis=1)
        is_surrounded = offsets < SURROUNDED * distances.mean(axis=1)
        speeds = np.linalg.norm(values[near], axis=2)
        usual = speeds.sum(axis=1) / (NEIGHBOURS - zeros).clip(1)
        # Toward a true zero the flow slows down, and a slow flow may be rounded to zero.
        last_digit = np.abs(values[values != 0]).min(initial=np.inf)
        is_abrupt = (speeds[:, 1:3].max(axis=1) > usual / 2) & (usual > 10 * last_digit)
        return cls(np.flatnonzero(is_zero), chances < CHANCE, is_surrounded & is_abrupt)


def scattered_zeros(particles: Particles) -> Finding | None:
    """If most zeros are alone among particles that move, those go, and so do blank snapshots."""
    # A count or a concentration may be zero anywhere, and a difference is zero only at rest.
    if particles.n_components == 1 or is_differenced(particles):
        return None
    snapshots = sampled_snapshots(particles, SAMPLED_SNAPSHOTS).tolist()
    sample = [_Zeros.of(particles, at) for at in snapshots]
    n_stray = sum((one.are_amid_motion & ~one.are_together).sum() for one in sample)
    if n_stray < max(FEWEST_ZEROS, sum(len(one.rows) for one in sample) / 2):
        return None
    places = [particles.positions[at][one.rows] for at, one in zip(snapshots, sample, strict=True)]
    _, returns = np.unique(np.concatenate(places), axis=0, return_counts=True)
    if np.median(returns) > len(snapshots) / 2:
        return None

    def in_window(window: slice) -> np.ndarray:
        part = particles.part(window).loaded()
        marks = np.zeros(part.counts.sum(), bool)
        for at, start in enumerate(part.positions.offsets[:-1]):
            zeros = _Zeros.of(part, at)
            marks[start + zeros.rows[~zeros.are_together]] = True
            if not part.values[at].any():  # such as the first frame, in which no track has a step
                marks[start : start + part.counts[at]] = True
        return marks

    marks = joined_windows(particles, in_window)
    return Finding(
        int(marks.sum()),
        f"{share_of(marks, particles)}, hold zeros among particles that move",
        "They are taken for invalid vectors, and left out",
        without(particles, marks),
    )
