"""Rows and snapshots that were written more than once.

A copy lets a fit see the particle that is held out, so that noise passes for flow.
"""

import numpy as np
import scipy

from meshless_modes.model.particles import Particles, Ragged
from meshless_modes.preparation.checks.findings import (
    Finding,
    is_differenced,
    joined_windows,
    sampled_snapshots,
    share_of,
    snapshots_among,
    without,
)
from meshless_modes.preparation.checks.placeholders import differenced_again
from meshless_modes.support.hashing import mixed_bits

SAMPLED_SNAPSHOTS, SAMPLED_ROWS = 4, 2000
NEIGHBOURS = 8
# Tolerances for a rounded copy, over the usual difference from the furthest of those neighbours.
TOLERANCES = 0.1 / 2 ** np.arange(0, 14, 0.5)
CHANCE = 1e-7
# Snapshots that are equal for this share of a record are a steady flow at fixed points.
STEADY_SHARE = 0.25


def repeated_rows(particles: Particles) -> Finding | None:
    """Rows with the position and the values of another in their snapshot, whatever their ids."""
    marks = joined_windows(particles, lambda window: _exact_copies(particles.part(window)))
    distinct = _as_written(particles.where(~marks) if marks.any() else particles)
    if (rounding := _rounding(distinct)) is not None:
        marks[~marks] = joined_windows(
            distinct, lambda window: _rounded_copies(distinct.part(window).loaded(), rounding)
        )
    if not marks.any():
        return None
    how = "" if rounding is None else ", but for rounding"
    return Finding(
        int(marks.sum()),
        f"{share_of(marks, particles)}, repeat another row of their snapshot{how}",
        "They are left out",
        particles.where(~marks),
    )


def repeated_snapshots(particles: Particles) -> Finding | None:
    """Snapshots that equal the one before, as from a camera or a logger that has stalled."""
    written = _as_written(particles)

    def fingerprints(window: slice) -> np.ndarray:
        part = written.part(window)
        sums = np.cumsum(np.append(np.uint64(0), _hashes(part)))
        return np.diff(sums[part.positions.offsets])

    found = joined_windows(particles, fingerprints)
    copies = np.append(False, found[1:] == found[:-1]) & (particles.counts > 0)
    original = np.cumsum(~copies)
    copies &= np.bincount(original)[original] <= max(2, STEADY_SHARE * len(particles))
    # Fluid at rest, or a uniform stream past fixed points, is the same without being copied.
    for at in np.flatnonzero(copies).tolist():
        copies[at] = np.ptp(written.values[at], axis=0).any()
    if not copies.any() or len(particles) < 3:
        return None
    kept = without(particles, np.repeat(copies, particles.counts))
    return Finding(
        int(copies.sum()),
        f"{snapshots_among(copies, particles)}, are copies of the one before",
        "They are left out",
        differenced_again(kept) if is_differenced(kept) else kept,
    )


def _as_written(particles: Particles) -> Particles:
    """Differences of position are not alike in a row and its copy, so the positions stand in."""
    if is_differenced(particles):
        return particles.with_values(particles.positions.rows)
    return particles


def _hashes(part: Particles) -> np.ndarray:
    """64 bits for each row."""
    bits = np.zeros(part.counts.sum(), np.uint64)
    for table in (part.positions.rows[:], part.values.rows[:]):
        for column in table.T:
            # Adding zero takes the sign off a negative zero.
            bits = mixed_bits(bits + np.add(column, 0, dtype=np.float64).view(np.uint64))
    return bits


def _exact_copies(part: Particles) -> np.ndarray:
    snapshots = np.repeat(np.arange(len(part), dtype=np.uint64), part.counts)
    keys = _hashes(part) + snapshots
    marks = np.zeros(len(keys), bool)
    if not np.diff(np.sort(keys)).all():
        order = np.lexsort((_precedence(part), keys))
        marks[order[1:]] = np.diff(keys[order]) == 0
    return marks


def _precedence(part: Particles) -> np.ndarray:
    """Ranks of the rows. Of equal rows the lowest id stays, so that one track stays whole."""
    if part.track_ids is None:
        return np.arange(part.counts.sum())
    return part.track_ids.rows[:].astype(np.uint64).argsort(kind="stable").argsort()


def _rounding(particles: Particles) -> float | None:
    """The gap within which rows are rounded copies, if any snapshot has too many close pairs.

    By chance a ball holds at most a third of the pairs that one of three times its radius does,
    even if the particles gather on lines.
    """
    snapshots = {*sampled_snapshots(particles, SAMPLED_SNAPSHOTS), particles.counts.argmax()}
    found = []
    for at in sorted(map(int, snapshots)):
        stride = -(-particles.counts[at] // SAMPLED_ROWS)
        gaps = _gaps(particles.positions[at], particles.values[at], stride)[0]
        # Each pair is seen from both of its sides.
        inner, outer = np.searchsorted(np.sort(gaps, axis=None), [TOLERANCES, 3 * TOLERANCES]) // 2
        is_excess = (scipy.special.bdtrc(inner - 1, outer, 1 / 3) < CHANCE) & (2 * inner > outer)
        if is_excess.any():
            # The least tolerance that holds nearly all the pairs which chance does not explain.
            excess = np.where(is_excess, inner - (outer - inner) / 3, 0)
            found.append(TOLERANCES[excess >= 0.98 * excess.max()].min())
    # Where particles crowd, the same rounding is a larger share of their distance.
    return min(3 * max(found), 1.5 * TOLERANCES[0]) if found else None


def _rounded_copies(part: Particles, tolerance: float) -> np.ndarray:
    ranks, marks = Ragged(_precedence(part), part.positions.offsets), []
    for positions, values, rank in zip(part.positions, part.values, ranks, strict=True):
        gaps, others = _gaps(positions, values)
        marks.append(((gaps < tolerance) & (rank[others] < rank[:, None])).any(axis=1))
    return np.concatenate(marks)


def _gaps(
    positions: np.ndarray, values: np.ndarray, stride: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """How far every `stride`-th row is from its neighbours, and their rows: each (n, k).

    A gap is that in position or in value, whichever is the greater for its usual size.
    """
    rows = np.arange(0, len(positions), stride)[:, None]
    if len(positions) <= NEIGHBOURS:
        return np.full(rows.shape, np.inf), rows
    tree = scipy.spatial.KDTree(positions, balanced_tree=False)
    distances, others = tree.query(positions[::stride], NEIGHBOURS + 1)
    changes = np.abs(values[others] - values[rows]).max(axis=2)
    with np.errstate(divide="ignore", invalid="ignore"):
        gaps = np.fmax(distances / distances[:, -1:], changes / np.quantile(changes[:, -1], 0.75))
    return np.where((others == rows) | np.isnan(gaps), np.inf, gaps), others
