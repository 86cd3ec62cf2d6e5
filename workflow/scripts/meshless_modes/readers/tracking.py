"""The tracks through a record's rows, and the velocities that follow from them."""

import numpy as np

from meshless_modes.preparation import tracks
from meshless_modes.preparation.tracks import Tracks
from meshless_modes.readers.record import Record
from meshless_modes.readers.sieve import Sieve
from meshless_modes.readers.timeline import Timeline
from meshless_modes.readers.wording import some
from meshless_modes.support.errors import InputError

# Ids that are never alone in a snapshot are no split tracks, if they hold this share of the rows.
SHARED_IDS = 0.25


def follow_tracks(
    record: Record, timeline: Timeline, sieve: Sieve, positions: np.ndarray, components: list[str]
) -> Tracks:
    """The tracks, once no id is in two places at one time."""
    ids = record.columns["track"]

    def follow() -> Tracks:
        kept = np.where(sieve.kept, ids, -1)
        return tracks.follow(kept, timeline.snapshot, timeline.times, timeline.joined)

    along = follow()
    if not along.repeated.any():
        return along
    first, second = along.rows[:-1][along.repeated], along.rows[1:][along.repeated]
    same = (positions[first] == positions[second]).all(axis=1)
    for role in components:
        same &= record.columns[role][first] == record.columns[role][second]
    sieve.drop("repeated row", second[same])
    if (clashes := second[~same]).size:
        time = timeline.times[timeline.snapshot[clashes[0]]]
        problem = (
            f"{record.labels['track']!r} is {ids[clashes[0]]} for two particles at time {time:g}"
        )
        if components:
            record.note(f"{problem}: ids that repeat so are taken as no track.")
            ids[np.isin(ids, ids[clashes])] = -1
        else:
            _drop_split(record, sieve, np.union1d(first[~same], clashes), problem)
    return follow()


def _drop_split(record: Record, sieve: Sieve, doubtful: np.ndarray, problem: str) -> None:
    """Where a track splits, nothing tells which row continues which."""
    ids, alone = record.columns["track"], sieve.kept.copy()
    alone[doubtful] = False
    if np.isin(ids[doubtful], ids[alone], invert=True).sum() > SHARED_IDS * sieve.kept.sum():
        raise InputError(
            f"{record.name}: {problem}, so it cannot give their velocities. If another column "
            "tells the tracks apart, or runs, give it as track or as run in columns"
        )
    sieve.drop("track in two places at one time", doubtful)


def differences(
    record: Record, along: Tracks | None, sieve: Sieve, positions: np.ndarray
) -> np.ndarray:
    if along is None:
        others = f" The other columns are {some(record.spare_labels, 20)}." * bool(
            record.spare_labels
        )
        raise InputError(
            f"{record.name}: found no velocities, and no track ids to get them from.{others} "
            "Give u and v, or track, or values in columns"
        )
    label = record.labels["track"]
    if sieve.kept.any() and not along.linked.any():
        raise InputError(
            f"{record.name}: found no velocities, and no {label!r} is in two successive frames, "
            "which it takes to get them"
        )
    if tracks.is_shuffled(along, positions):
        raise InputError(
            f"{record.name}: found no velocities, and {label!r} does not follow particles: rows "
            "with one id lie as far apart as any two"
        )
    record.notes.append("The velocities are differences of position along the tracks.")
    velocities = tracks.differentiate(along, positions)
    sieve.drop("no neighbour on a track", np.isnan(velocities[:, 0]))
    return velocities
