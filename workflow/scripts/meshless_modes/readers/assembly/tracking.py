"""The tracks through a window's rows, and through the walls of a periodic box."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from meshless_modes.preparation import tracks
from meshless_modes.preparation.tracks import Stride, Tracks
from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.assembly.row_filter import KeptRows
from meshless_modes.readers.assembly.runs import distinct_ids
from meshless_modes.readers.assembly.timeline import Timeline
from meshless_modes.readers.assembly.windows import Window
from meshless_modes.readers.raw.roles import AXES
from meshless_modes.readers.raw.table import inverse_edges
from meshless_modes.readers.raw.wording import Caution, some
from meshless_modes.support.errors import InputError

# Ids that are never alone in a snapshot are no split tracks, if they hold this part of the rows.
SHARED_IDS = 0.25
# It takes this many jumps along an axis to tell its period.
FEWEST_JUMPS = 3
# A track on a clock of its own is cut at a step that is so many times its usual one.
OWN_GAP_RATIO = 4


class Followed(NamedTuple):
    """The tracks through a window.

    ids: (n_rows,). clashes: the ids that are in two places at once, each with its first time.

    shared: the fraction of the rows whose id is never alone in a snapshot.
    """

    along: Tracks
    ids: np.ndarray
    clashes: dict[int, float]
    shared: float


def follow_tracks(record: Record, timeline: Timeline, window: Window, kept: KeptRows) -> Followed:
    """The tracks, once no id is in two places at one time. Rows that have values stay."""
    roles, ids = record.roles, window.columns["track"]
    if timeline.runs:
        ids = distinct_ids(ids, timeline.run[window.snapshot], int(record.highest["track"]))

    def follow(ids: np.ndarray) -> Tracks:
        ids = np.where(kept.mask, ids, -1)
        if timeline.lags is None:
            return tracks.follow(ids, window.snapshot, timeline.times, timeline.joined)
        times = timeline.times[window.snapshot] + timeline.lags[window.entry]
        return tracks.follow_own_clocks(ids, times, OWN_GAP_RATIO)

    along, shared = follow(ids), 0.0
    first, second = along.rows[:-1][along.repeated], along.rows[1:][along.repeated]
    same = np.ones(len(first), bool)
    for role in (*roles.coordinates, *roles.components) if len(first) else ():
        # A row may be written again with fewer digits: within 1% of the particles' spacing, or of
        # the range of a value.
        column, count = window.columns[role], len(ids) / len(np.unique(window.snapshot))
        per_side = count ** (1 / len(roles.coordinates)) if role in AXES else 1
        same &= np.abs(column[first] - column[second]) <= np.ptp(column[kept.mask]) / per_side / 100
    kept.drop("repeated row", second[same])
    rows = second[~same][::-1]
    times = timeline.times[window.snapshot[rows]]
    clashes = dict(zip(ids[rows].tolist(), times.tolist(), strict=True))
    if clashes:
        doubtful = np.isin(np.arange(len(ids)), np.r_[first[~same], rows])
        alone = ids[kept.mask & ~doubtful]
        shared = np.isin(ids[doubtful], alone, invert=True).sum() / kept.mask.sum()
        if roles.components:
            ids = np.where(np.isin(ids, list(clashes)), -1, ids)
        else:  # Where a track splits, nothing tells which row continues which.
            kept.drop("track in two places at one time", doubtful)
    along = follow(ids) if along.repeated.any() else along
    if timeline.lags is not None:  # A snapshot holds an id once, though a fast clock ticks twice.
        again = (np.diff(ids[along.rows]) == 0) & (np.diff(window.snapshot[along.rows]) == 0)
        ids = np.where(np.isin(np.arange(len(ids)), along.rows[1:][again]), -1, ids)
    return Followed(along, ids, clashes, shared)


def first_clash(record: Record, clashes: dict[int, float]) -> str:
    track, time = min(clashes.items())
    return f"{record.roles.labels['track']!r} is {track} for two particles at time {time:g}"


def check_resets(
    record: Record, timeline: Timeline, window: Window, kept: KeptRows, followed: Followed | None
) -> list[str]:
    """Refuse a file whose clock and ids both start again. If its ids do not tell, warn of it."""
    order = np.flatnonzero(kept.mask)[np.argsort(window.columns["row"][kept.mask])]
    snapshot, part = window.snapshot[order], record.part[window.entry[order]]
    starts = np.flatnonzero(np.diff(snapshot, prepend=-1) | np.diff(part, prepend=-1))
    if "run" in record.roles.chosen or record.roles.phase or not 0 < len(starts) < len(order) / 2:
        return []
    again = pd.DataFrame({"part": part[starts], "snapshot": snapshot[starts]}).duplicated()
    if again.sum() < max(len(starts) / 5, 2):
        return []
    before, after = timeline.times[snapshot[starts[again.argmax()] + np.array([-1, 0])]]
    reset = f"the clock goes back from {before:g} to {after:g} within a file"
    advice = "If it was reset, number the runs in a column called run"
    if followed is None:
        return [Caution(f"The rows of each time are merged, though {reset}. {advice}.")]
    if followed.shared > SHARED_IDS:
        raise InputError(f"{record.name}: {reset}, and the ids come again. {advice}")
    return []


def check_differences(
    record: Record, followed: Followed | None, kept: KeptRows, positions: np.ndarray
) -> None:
    """Refuse rows that have no velocities, unless their tracks can give them."""
    if followed is None:
        spare = record.roles.spare
        others = f" The other columns are {some(spare, 20)}." if spare else ""
        raise InputError(
            f"{record.name}: found no velocities, and no track ids to get them from.{others} "
            "Give u and v, or track, or values in columns"
        )
    label = record.roles.labels["track"]
    if followed.shared > SHARED_IDS:
        raise InputError(
            f"{record.name}: {first_clash(record, followed.clashes)}, so it cannot give their "
            "velocities. If another column tells the tracks apart, or runs, give it as track or as "
            "run in columns"
        )
    if kept.mask.any() and not followed.along.linked.any():
        raise InputError(
            f"{record.name}: found no velocities, and no {label!r} is in two successive frames, "
            "which it takes to get them"
        )
    if tracks.is_shuffled(followed.along, positions):
        raise InputError(
            f"{record.name}: found no velocities, and {label!r} does not follow particles: rows "
            "with one id lie as far apart as any two"
        )


class PeriodicBox(NamedTuple):
    """The periodic box that the tracks show.

    stride: tells a jump from a step. periods: (dim,), that the jumps agree on, or None.
    """

    stride: Stride | None
    periods: np.ndarray | None


class Moves(NamedTuple):
    """Tracks and their steps for differencing, and how often those crossed a periodic box."""

    along: Tracks
    steps: np.ndarray
    jumps: int


def find_box(record: Record, window: Window, along: Tracks, positions: np.ndarray) -> PeriodicBox:
    if (stride := tracks.stride_of(along, positions)) is None:
        return PeriodicBox(None, None)
    steps = _steps(record, window, along, positions)[0]
    jumps, excess, expected = _jumps(along, steps, stride)
    crosses = np.abs(excess) > stride.extent / 2
    sizes = [np.abs(excess[crossed, axis]) for axis, crossed in enumerate(crosses.T)]
    periods = np.array([np.median(size) if len(size) >= FEWEST_JUMPS else 0.0 for size in sizes])
    # If few fit, they do so by chance.
    is_periodic = 2 * _shifts(excess, expected, stride, periods)[1].sum() >= len(jumps) > 0
    return PeriodicBox(stride, periods if is_periodic else None)


def without_jumps(
    record: Record, box: PeriodicBox, window: Window, along: Tracks, positions: np.ndarray
) -> Moves:
    """A track goes on through a box that the files state or that the jumps agree on.

    Any other jump, such as that of a recycled particle, cuts it.
    """
    if box.stride is None:
        return Moves(along, along.steps(positions), 0)
    steps, crossed = _steps(record, window, along, positions)
    jumps, excess, expected = _jumps(along, steps, box.stride)
    linked = along.linked.copy()
    crossed[jumps], linked[jumps] = True, False
    if box.periods is not None:
        shifts, fits = _shifts(excess, expected, box.stride, box.periods)
        steps[jumps[fits]] -= shifts[fits]
        linked[jumps[fits]] = True
    count = int(window.own[along.rows[1:][crossed]].sum())
    return Moves(replace(along, linked=linked), steps, count)


def _steps(
    record: Record, window: Window, along: Tracks, positions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The steps, (n, dim), less the whole edges of a stated box that they cross, and which do."""
    steps, dim = along.steps(positions), positions.shape[1]
    if not along.linked.any() or all(part.cell is None for part in record.parts):
        return steps, np.zeros(len(steps), bool)
    used, part = np.unique(record.part[window.entry[along.rows[1:]]], return_inverse=True)
    stated = (record.parts[at].cell for at in used)
    cells = np.array([np.zeros((3, 3)) if cell is None else cell for cell in stated])[:, :dim, :dim]
    turns = np.round(np.einsum("ni,nij->nj", steps, inverse_edges(cells)[part]))
    shifts = np.where(along.linked[:, None], np.einsum("ni,nij->nj", turns, cells[part]), 0)
    return steps - shifts, np.count_nonzero(shifts, axis=1) > 0


def _jumps(
    along: Tracks, steps: np.ndarray, stride: Stride
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The links that jump, (m,), their excess over the steps beside them, and those, (m, dim)."""
    linked, lasting = tracks.unwrap(along, steps, stride).linked, np.diff(along.times)
    jumps = np.flatnonzero(along.linked & ~linked)
    beside = np.clip([jumps - 1, jumps + 1], 0, len(steps) - 1)
    before, after = steps[beside] / np.where(linked[beside], lasting[beside], np.nan)[..., None]
    expected = (np.fmin(before, after) + np.fmax(before, after)) / 2 * lasting[jumps, None]
    return jumps, steps[jumps] - expected, expected


def _shifts(
    excess: np.ndarray, expected: np.ndarray, stride: Stride, periods: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The periods that each jump crosses, (m, dim), and whether those explain it."""
    shifts = np.where(np.abs(excess) > stride.extent / 2, np.sign(excess) * periods, 0.0)
    return shifts, np.linalg.norm(excess - shifts, axis=1) < np.linalg.norm(expected, axis=1) / 4
