"""Values that cannot be measurements, such as -999. Every row is looked at.

Milder outliers are left to the median test, which held-out tracks switch on.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from meshless_modes.model.particles import Particles
from meshless_modes.preparation.checks.findings import (
    Finding,
    component_names,
    joined_windows,
    sampled_snapshots,
    share_of,
    without,
)
from meshless_modes.preparation.checks.quantities import are_named_unlike

SAMPLED_SNAPSHOTS, SAMPLED_ROWS = 32, 20_000
BULK = (0.02, 0.98)  # quantiles
# Distances are from the middle of the bulk, in its widths. A heavy tail of real values has no gap
# of this ratio between one and the next, and ends before the furthest distance.
GAP_RATIO, FURTHEST = 2.0, 100.0
# A value is part of an event if so many of its neighbours go at least this share of its way.
NEIGHBOURS, SUPPORTERS, SUPPORT = 12, 2, 0.2
NINES = (*(1 - 0.1 ** np.arange(2, 7)), 0.99925)
INTEGER_LIMITS = (2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1)


@dataclass(frozen=True)
class _Bulk:
    """The middle and the width of most of the values, each (n_components,)."""

    middle: np.ndarray
    width: np.ndarray

    @classmethod
    def of(cls, particles: Particles) -> Self:
        snapshots = sampled_snapshots(particles, SAMPLED_SNAPSHOTS)
        stride = -(-particles.counts[snapshots].sum() // SAMPLED_ROWS)
        sample = np.concatenate([particles.values[at][::stride].astype(float) for at in snapshots])
        low, high = np.transpose([_bulk_range(column) for column in sample.T])
        width = high - low
        if not are_named_unlike(particles.metadata):
            width = np.maximum(width, width.max() / 4)  # one component may hold only noise
        # A constant has no width but its size.
        return cls((low + high) / 2, np.where(width > 0, width, np.abs(high).max() or 1))

    def scaled(self, values: np.ndarray) -> np.ndarray:
        return (values - self.middle) / self.width


def wild_values(particles: Particles) -> Finding | None:
    """Fill values, and lone values beyond a gap from all the others. An event keeps its own."""
    bulk, offsets = _Bulk.of(particles), particles.positions.offsets

    def suspects(window: slice) -> np.ndarray:
        """Rows and their distances, (n, 2)."""
        part = particles.part(window).loaded()
        values = part.values.rows[:]
        distances = np.abs(bulk.scaled(values)).ravel()
        far = np.flatnonzero(distances > 1)
        # No gap can part these from the bulk, so only the furthest counts, and as no row.
        in_tail = (distances[far] <= GAP_RATIO) & ~_are_nines_or_limits(values.ravel()[far])
        found = [np.array([[-1, distances[far[in_tail]].max(initial=1)]])]
        rows = far[~in_tail] // part.n_components
        snapshots = np.unique(np.searchsorted(part.positions.offsets, rows, "right") - 1)
        for at in snapshots:
            rows, distances = _unsupported(part.positions[at], part.values[at], bulk)
            found.append(np.c_[offsets[window.start + at] + rows, distances])
        return np.concatenate(found)

    rows, distances = joined_windows(particles, suspects).T
    rows = rows[distances > _end_of_tail(distances)].astype(int)
    if not rows.size:
        return None
    marks = np.zeros(offsets[-1], bool)
    marks[rows] = True
    (first,) = particles.values.rows[rows[0] : rows[0] + 1]
    at = np.abs(bulk.scaled(first)).argmax()
    return Finding(
        len(rows),
        f"{share_of(marks, particles)}, hold a value far from all others: there, "
        f"{component_names(particles)[at]} is {first[at]:g}",
        "They are left out",
        without(particles, marks),
    )


def _bulk_range(values: np.ndarray) -> np.ndarray:
    """A value that many rows share counts once, since it may stand for a missing one."""
    measured = values[~_are_nines_or_limits(values)]
    if len(distinct := np.unique(measured)) > 1 / BULK[0]:
        measured = distinct
    return np.quantile(measured if measured.size else values, BULK, method="nearest")


def _are_nines_or_limits(values: np.ndarray) -> np.ndarray:
    """Marks what programs write for a missing value: -999, 9999.9, -999.25, 32767 and the like."""
    sizes = np.abs(values, dtype=float).clip(1)
    digits = sizes / 10 ** np.ceil(np.log10(sizes))
    are_nines = np.isclose(digits[:, None], NINES, rtol=2e-7, atol=0).any(axis=1)
    return (are_nines & (sizes >= 99)) | np.isin(sizes, INTEGER_LIMITS)


def _unsupported(
    positions: np.ndarray, values: np.ndarray, bulk: _Bulk
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of a snapshot that are far out and alone in that, and how far: inf for a fill."""
    scaled = bulk.scaled(values)
    rows = np.flatnonzero((np.abs(scaled) > 1).any(axis=1))
    component = np.abs(scaled[rows]).argmax(axis=1)
    own, written = scaled[rows, component], values[rows, component]
    looks_filled = _are_nines_or_limits(written) | (np.abs(own) > FURTHEST**2)
    if values.shape[1] > 1:
        looks_filled |= (np.ptp(values[rows], axis=1) == 0) & (np.abs(own) > FURTHEST)
    alone = np.zeros(len(rows), bool)
    if (count := min(NEIGHBOURS + 1, len(positions))) > SUPPORTERS:
        radii, near = scipy.spatial.KDTree(positions).query(positions[rows], count)
        supports = scaled[near, component[:, None]] / own[:, None] > SUPPORT  # itself among them
        alone = supports.sum(axis=1) <= SUPPORTERS
        # At the rim of an event, a particle may have few of the others around it.
        event = rows[~alone & ~looks_filled]
        if event.size:
            distances = scipy.spatial.KDTree(positions[event]).query(positions[rows])[0]
            is_beside = distances < 2 * radii[:, -1]
            alone &= looks_filled | ~is_beside | (abs(own) * SUPPORT > abs(scaled[event]).max())
    # Fill values may cover a region or a whole snapshot, but then they are all the same.
    _, kind, counts = np.unique(written, return_inverse=True, return_counts=True)
    is_fill = looks_filled & (alone | (counts[kind] > 1) | (count <= SUPPORTERS))
    return rows[alone | is_fill], np.where(is_fill, np.inf, np.abs(own))[alone | is_fill]


def _end_of_tail(distances: np.ndarray) -> float:
    """The greatest distance that is reached from the bulk without a gap."""
    steps = np.r_[1, np.sort(distances[distances < FURTHEST]), np.inf]
    return float(steps[np.argmax(steps[1:] > GAP_RATIO * steps[:-1])])
