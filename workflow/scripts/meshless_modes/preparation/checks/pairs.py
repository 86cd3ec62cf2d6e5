"""Raw two-pulse records, in which each measurement is two snapshots with the same tracks."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from meshless_modes.model.particles import Particles, Ragged
from meshless_modes.preparation.checks.findings import Finding, computed, joined_windows

FEWEST_PAIRS = 3
FIRST_SNAPSHOTS = 12  # they show whether the rest are worth a look
PAIRED_SHARE = 0.8  # of the snapshots: a pulse may have been lost


def raw_pairs(particles: Particles) -> Finding | None:
    """Each pair becomes one snapshot at its middle, of the particles that both pulses saw."""
    if particles.track_ids is None or len(particles) < 2 * FEWEST_PAIRS:
        return None
    start = particles.part(slice(FIRST_SNAPSHOTS))
    # Where every pair numbers its particles anew, only their one velocity ties two pulses.
    for are_tied in (_share_tracks, _share_velocities):
        if (
            _first_pulses(start, are_tied).size
            and (firsts := _first_pulses(particles, are_tied)).size
        ):
            merged = _merged(particles, firsts)
            unmatched = particles.counts.sum() - 2 * merged.counts.sum()
            remedy = "Each pair is taken as one snapshot, at its middle"
            if unmatched:
                remedy += f", without the {unmatched} rows that have no partner"
            return Finding(
                len(firsts),
                f"the {len(particles)} snapshots are {len(firsts)} pairs of pulses, "
                f"{merged.metadata.settings['two_pulse']['separation']:g} apart",
                remedy,
                merged,
            )
    return None


def _partners(particles: Particles, first: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the tracks that a snapshot and the next one share, in each of them."""
    assert particles.track_ids is not None
    ids, before, after = np.intersect1d(
        particles.track_ids[first], particles.track_ids[first + 1], return_indices=True
    )
    return before[ids >= 0], after[ids >= 0]


def _share_tracks(particles: Particles, first: int) -> bool:
    return bool(_partners(particles, first)[0].size)


def _share_velocities(particles: Particles, first: int) -> bool:
    before, after = _partners(particles, first)
    same = particles.values[first][before] == particles.values[first + 1][after]
    return bool(before.size and same.all())


def _first_pulses(particles: Particles, are_tied: Callable[[Particles, int], bool]) -> np.ndarray:
    """The first snapshot of each pair. There is none unless the record is made of pairs."""

    def ties(window: slice) -> np.ndarray:
        firsts = range(len(particles) - 1)[window]
        return np.array([are_tied(particles, first) for first in firsts], bool)

    firsts = np.flatnonzero(joined_windows(particles, ties))
    is_paired = (np.diff(firsts) > 1).all() and 2 * len(firsts) >= PAIRED_SHARE * len(particles)
    return firsts if is_paired and len(firsts) >= FEWEST_PAIRS else firsts[:0]


def _merged(particles: Particles, firsts: np.ndarray) -> Particles:
    def middles(member: Ragged, window: slice) -> np.ndarray:
        found = []
        for first in firsts[window]:
            before, after = _partners(particles, first)
            found.append((member[first][before] + member[first + 1][after]) / 2)
        return np.concatenate(found)

    counts = np.array([len(_partners(particles, first)[0]) for first in firsts])
    positions, values = (
        computed(member, counts, partial(middles, member))
        for member in (particles.positions, particles.values)
    )
    separations = particles.times[firsts + 1] - particles.times[firsts]
    return replace(
        particles.take(firsts),
        times=particles.times[firsts] + separations / 2,
        positions=positions,
        values=values,
        track_ids=None,
        accelerations=None,
        metadata=particles.metadata.after("two_pulse", separation=float(np.median(separations))),
    )
