"""The tracks through a record's rows, and the velocities that follow from them."""

from dataclasses import replace

import numpy as np

from meshless_modes.preparation import tracks
from meshless_modes.preparation.tracks import Tracks
from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.assembly.row_filter import Sieve
from meshless_modes.readers.assembly.timeline import Timeline
from meshless_modes.readers.assembly.windows import Window
from meshless_modes.readers.raw.roles import AXES
from meshless_modes.readers.raw.wording import some
from meshless_modes.support.errors import InputError

# Ids that are never alone in a snapshot are no split tracks, if they hold this share of the rows.
SHARED_IDS = 0.25
# It takes this many jumps along an axis to tell its period.
FEWEST_JUMPS = 3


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


def without_jumps(
    record: Record, window: Window, along: Tracks, positions: np.ndarray
) -> tuple[Tracks, np.ndarray, int]:
    """Tracks and their steps for differencing, and how often those crossed a periodic box.

    A track goes on through a box that the files state or that the jumps agree on. Any other jump,
    such as that of a recycled particle, cuts it.
    """
    steps, crossed = along.steps(positions), np.zeros(len(along.linked), bool)
    if along.linked.any() and any(part.cell is not None for part in record.parts):
        shifts = _stated_shifts(record, window.part[along.rows[1:]], steps * along.linked[:, None])
        steps, crossed = steps - shifts, np.count_nonzero(shifts, axis=1) > 0
    stride = record.once("stride", lambda: tracks.stride_of(along, positions))
    cut = tracks.unwrap(along, steps, stride)
    jumps = np.flatnonzero(along.linked & ~cut.linked)
    crossed[jumps] = True
    if stride is not None:
        links, shifts = _agreed_shifts(record, cut, steps, jumps, stride.extent)
        steps[links] -= shifts
        cut = replace(cut, linked=cut.linked.copy())
        cut.linked[links] = True
    return cut, steps, int(window.own[along.rows[1:][crossed]].sum())


def _stated_shifts(record: Record, part: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The whole edges of the box that each step crosses, (n, dim). part: (n,), where it ends."""
    dim, (used, part) = steps.shape[1], np.unique(part, return_inverse=True)
    stated = (record.parts[at].cell for at in used)
    cells = np.array([np.zeros((3, 3)) if cell is None else cell for cell in stated])[:, :dim, :dim]
    # An edge along which the box does not repeat only completes the basis.
    periodic = np.abs(cells).sum(axis=2) > 0
    inverses = np.linalg.pinv(cells + np.eye(dim) * ~periodic[..., None]) * periodic[:, None, :]
    turns = np.round(sum(steps[:, [axis]] * inverses[part, axis] for axis in range(dim)))
    return np.asarray(sum(turns[:, [axis]] * cells[part, axis] for axis in range(dim)))


def _agreed_shifts(
    record: Record, cut: Tracks, steps: np.ndarray, jumps: np.ndarray, extent: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Those of the cut links that one period for each axis explains, and their shifts."""
    lasting = np.diff(cut.times)
    beside = np.clip([jumps - 1, jumps + 1], 0, len(steps) - 1)
    before, after = steps[beside] / np.where(cut.linked[beside], lasting[beside], np.nan)[..., None]
    expected = (np.fmin(before, after) + np.fmax(before, after)) / 2 * lasting[jumps, None]
    excess = steps[jumps] - expected
    crosses = np.abs(excess) > extent / 2
    periods = record.once(
        "periods",
        lambda: [
            np.median(np.abs(sizes[crossed])) if crossed.sum() >= FEWEST_JUMPS else 0.0
            for sizes, crossed in zip(excess.T, crosses.T, strict=True)
        ],
    )
    shifts = np.where(crosses, np.sign(excess) * periods, 0.0)
    fits = np.linalg.norm(excess - shifts, axis=1) < np.linalg.norm(expected, axis=1) / 4
    # If few fit, they do so by chance.
    fits &= record.once("is periodic", lambda: 2 * fits.sum() >= len(fits) > 0)
    return jumps[fits], shifts[fits]
