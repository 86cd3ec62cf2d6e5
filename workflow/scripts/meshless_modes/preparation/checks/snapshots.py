"""Whole snapshots that are unlike those on both sides of them: all zero, or far too large."""

import numpy as np

from meshless_modes.model.particles import Particles
from meshless_modes.preparation.checks.findings import (
    Finding,
    joined_windows,
    snapshots_among,
    without,
)

SAMPLED_ROWS = 64
# Ratios to the size of the values in the usual snapshot.
USUAL, HUGE = 2, 100
BLANK_SHARE = 0.15  # more often than this, a standing wave may be passing through zero


def lone_snapshots(particles: Particles) -> Finding | None:
    """A blank one goes. A huge one may be an event, and is only warned of."""

    def sizes_in(window: slice) -> np.ndarray:
        part = particles.part(window)
        values, starts = part.values.rows[:], part.positions.offsets[:-1, None]
        rows = starts + np.arange(SAMPLED_ROWS) * part.counts[:, None] // SAMPLED_ROWS
        sizes, is_filled = np.full(len(part), np.nan), part.counts > 0
        sizes[is_filled] = np.median(np.abs(values[rows[is_filled]]).max(axis=2), axis=1)
        return sizes

    sizes = joined_windows(particles, sizes_in)
    usual = np.nanmedian(sizes)
    is_usual = np.pad((sizes > usual / USUAL) & (sizes < usual * USUAL), 1)
    is_lone = is_usual[:-2] & is_usual[2:]
    blank, huge = is_lone & (sizes == 0), is_lone & (sizes > HUGE * usual)
    for at in np.flatnonzero(blank).tolist():
        # A flow that passes through rest is slower a frame away than it is two frames away.
        near, far = sizes[[at - 1, at + 1]].sum(), sizes.take([at - 2, at + 2], mode="clip").sum()
        blank[at] = near > 0.75 * far and not particles.values[at].any()
    if huge.any():
        fault = f"{snapshots_among(huge, particles)}, are {HUGE} times as large as those around"
        return Finding(int(huge.sum()), fault, "Unless that is real, leave them out by snapshots")
    if not 0 < blank.mean() < BLANK_SHARE:
        return None
    return Finding(
        int(blank.sum()),
        f"{snapshots_among(blank, particles)}, are all zero, unlike those around",
        "They are left out",
        without(particles, np.repeat(blank, particles.counts)),
    )
