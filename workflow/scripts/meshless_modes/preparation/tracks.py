"""Rows along tracks, and the velocities that follow from them."""

from dataclasses import dataclass, replace

import numpy as np

JUMP_RATIO = 3


@dataclass(frozen=True)
class Tracks:
    """Rows sorted by track and then by time.

    rows: (n,) indices into the record.
    times: (n,).
    linked: (n - 1,), whether a row and the next are one particle, with no gap between them.
    repeated: (n - 1,), whether a row and the next have the same id in the same snapshot.
    """

    rows: np.ndarray
    times: np.ndarray
    linked: np.ndarray
    repeated: np.ndarray


def follow(ids: np.ndarray, snapshots: np.ndarray, times: np.ndarray, joined: np.ndarray) -> Tracks:
    """The tracks through rows with `ids` in `snapshots`, each (n,). A negative id belongs to none.

    times: (n_t,). joined: (n_t - 1,), whether no frame is missing between a snapshot and the next.
    """
    rows = np.flatnonzero(ids >= 0)
    rows = rows[np.lexsort((snapshots[rows], ids[rows]))]
    snapshots = snapshots[rows]
    same, steps = np.diff(ids[rows]) == 0, np.diff(snapshots)
    joined = np.append(joined, False)[snapshots[:-1]]
    return Tracks(rows, times[snapshots], same & (steps == 1) & joined, same & (steps == 0))


def unwrap(tracks: Tracks, positions: np.ndarray) -> tuple[Tracks, int]:
    """The tracks, cut where they jump across a periodic box, and the number of such jumps.

    A jump spans over half of the particles' extent along an axis, and is far longer than both the
    usual step and those beside it. Cutting needs no period, and suits recycled particles too.
    """
    if not tracks.linked.any():
        return tracks, 0
    along = positions[tracks.rows]
    steps = np.abs(np.diff(along, axis=0))
    lengths = np.where(tracks.linked, np.linalg.norm(steps, axis=1), np.nan)
    beside = np.pad(lengths, 1, constant_values=np.nan)
    usual = np.fmax(np.fmin(beside[:-2], beside[2:]), np.nanmedian(lengths))
    jumps = (steps > np.ptp(along, axis=0) / 2).any(axis=1) & (lengths > JUMP_RATIO * usual)
    return replace(tracks, linked=tracks.linked & ~jumps), int(jumps.sum())


def differentiate(tracks: Tracks, positions: np.ndarray) -> np.ndarray:
    """The velocity of each row, like `positions` (n_rows, dim); NaN where a row stands alone.

    It is the slope of the parabola through a row and its two nearest on the track, which is of
    second order for any steps. A piece of two rows gives the slope of their chord.
    """
    velocities = np.full(positions.shape, np.nan)
    if not tracks.linked.any():
        return velocities
    # With NaN for every missing link, a stencil that would cross a gap gives NaN.
    steps = np.pad(
        np.where(tracks.linked, np.diff(tracks.times), np.nan), 2, constant_values=np.nan
    )
    back, ahead = slice(1, -2), slice(2, -1)
    for axis in range(positions.shape[1]):
        slopes = np.pad(np.diff(positions[tracks.rows, axis]), 2) / steps
        bends = np.diff(slopes) / (steps[:-1] + steps[1:])
        bend = _first_known(bends[1:-1], bends[2:], bends[:-2], np.zeros(1))
        velocities[tracks.rows, axis] = _first_known(
            slopes[ahead] - bend * steps[ahead], slopes[back] + bend * steps[back]
        )
    return velocities


def _first_known(first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    for other in others:
        first = np.where(np.isnan(first), other, first)
    return first


def pace(tracks: Tracks, positions: np.ndarray, velocities: np.ndarray) -> float | None:
    """How fast the tracks move, over how fast the velocities say that they do.

    None if the two do not point the same way, so that there is no such ratio.
    """
    links = np.flatnonzero(tracks.linked)
    links = links[:: max(1, len(links) // 20000)]
    before, after = tracks.rows[links], tracks.rows[links + 1]
    steps = tracks.times[links + 1] - tracks.times[links]
    moved = (positions[after] - positions[before]) / steps[:, None]
    said = (velocities[after] + velocities[before]) / 2
    moved_size, said_size = np.linalg.norm(moved, axis=1), np.linalg.norm(said, axis=1)
    moving = said_size > 0
    aligned = (moved * said).sum(axis=1) > 0.9 * moved_size * said_size
    if not moving.any() or aligned[moving].mean() < 0.7:
        return None
    return float(np.median(moved_size[aligned] / said_size[aligned]))


def is_shuffled(tracks: Tracks, positions: np.ndarray) -> bool:
    """Whether rows with one id lie as far apart as any two, as they do if ids only count rows."""
    links = np.flatnonzero(tracks.linked)[:20000]
    if len(links) < 50:
        return False
    before, after = positions[tracks.rows[links]], positions[tracks.rows[links + 1]]
    strangers = np.random.default_rng(0).permutation(after)
    along, across = (np.median(np.linalg.norm(end - before, axis=1)) for end in (after, strangers))
    return bool(along > 0.7 * across)
