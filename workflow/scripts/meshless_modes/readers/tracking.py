"""The tracks through a record's rows, and the velocities that follow from them."""

import numpy as np

from meshless_modes.preparation import tracks
from meshless_modes.preparation.tracks import Tracks
from meshless_modes.readers.record import Record
from meshless_modes.readers.roles import AXES
from meshless_modes.readers.sieve import Sieve
from meshless_modes.readers.timeline import Timeline
from meshless_modes.readers.windows import Window
from meshless_modes.readers.wording import some
from meshless_modes.support.errors import InputError

# Ids that are never alone in a snapshot are no split tracks, if they hold this share of the rows.
SHARED_IDS = 0.25


def follow_tracks(
    record: Record, timeline: Timeline, window: Window, sieve: Sieve, components: list[str]
) -> tuple[Tracks, dict[int, float]]:
    """The tracks, once no id is in two places at one time.

    Rows with values stay, and their ids come back, each with the first time that it clashes.
    """
    ids = window.columns["track"]

    def follow() -> Tracks:
        kept = np.where(sieve.kept, ids, -1)
        return tracks.follow(kept, window.snapshot, timeline.times, timeline.joined)

    along = follow()
    first, second = along.rows[:-1][along.repeated], along.rows[1:][along.repeated]
    same = np.ones(len(first), bool)
    for role in window.columns.keys() & {*AXES, *components}:
        same &= window.columns[role][first] == window.columns[role][second]
    sieve.drop("repeated row", second[same])
    rows = second[~same][::-1]
    times = timeline.times[window.snapshot[rows]]
    clashes = dict(zip(ids[rows].tolist(), times.tolist(), strict=True))
    if components:
        ids[np.isin(ids, list(clashes))] = -1
    else:
        # Where a track splits, nothing tells which row continues which.
        doubtful = np.union1d(first[~same], rows)
        record.once("splits", lambda: _check_splits(record, ids, sieve.kept, doubtful, clashes))
        sieve.drop("track in two places at one time", doubtful)
    return follow() if along.repeated.any() else along, clashes if components else {}


def first_clash(record: Record, clashes: dict[int, float]) -> str:
    track, time = min(clashes.items())
    return f"{record.labels['track']!r} is {track} for two particles at time {time:g}"


def _check_splits(
    record: Record,
    ids: np.ndarray,
    kept: np.ndarray,
    doubtful: np.ndarray,
    clashes: dict[int, float],
) -> None:
    alone = kept.copy()
    alone[doubtful] = False
    if clashes and np.isin(ids[doubtful], ids[alone], invert=True).sum() > SHARED_IDS * kept.sum():
        raise InputError(
            f"{record.name}: {first_clash(record, clashes)}, so it cannot give their velocities. "
            "If another column tells the tracks apart, or runs, give it as track or as run in "
            "columns"
        )


def check_differences(
    record: Record, along: Tracks | None, sieve: Sieve, positions: np.ndarray
) -> None:
    """Refuse rows that have no velocities, unless their tracks can give them."""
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
    record.note("The velocities are differences of position along the tracks.")
