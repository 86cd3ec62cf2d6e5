"""Rows along tracks, and the velocities that follow from them."""

from dataclasses import dataclass, replace
from typing import NamedTuple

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

    def steps(self, positions: np.ndarray) -> np.ndarray:
        """From each row to the next, linked or not: (n - 1, dim)."""
        return np.diff(positions.take(self.rows, axis=0).astype(np.float64, copy=False), axis=0)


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


def follow_own_clocks(ids: np.ndarray, times: np.ndarray, gap_ratio: float) -> Tracks:
    """The tracks through rows with `ids` at `times` of their own, each (n,).

    A step is a gap if it is `gap_ratio` times as long as its track's median, or longer.
    """
    rows = np.flatnonzero(ids >= 0)
    rows = rows[np.lexsort((times[rows], ids[rows]))]
    same, steps = np.diff(ids[rows]) == 0, np.diff(times[rows])
    linked = same & (steps > 0)
    if gap_ratio < np.inf:
        import pandas as pd

        by_track = pd.Series(np.where(linked, steps, np.nan)).groupby(ids[rows[1:]])
        linked &= steps < gap_ratio * by_track.transform("median").to_numpy()
    return Tracks(rows, times[rows], linked, same & (steps == 0))


class Stride(NamedTuple):
    """The usual length of a track's step, and the extent of the tracks along each axis, (dim,)."""

    length: float
    extent: np.ndarray


def stride_of(tracks: Tracks, positions: np.ndarray) -> Stride | None:
    if not tracks.linked.any():
        return None
    lengths = np.linalg.norm(tracks.steps(positions), axis=1)[tracks.linked]
    extent = np.array([np.ptp(column[tracks.rows]) for column in positions.T])
    return Stride(float(np.median(lengths)), extent)


def unwrap(tracks: Tracks, steps: np.ndarray, stride: Stride | None) -> Tracks:
    """The tracks, cut where their `steps` jump across a periodic box.

    A jump spans over half of the particles' extent along an axis, and is far longer than both the
    usual step and those beside it. Cutting needs no period, and suits recycled particles too.
    """
    if stride is None:
        return tracks
    is_long = np.any(
        [np.abs(one) > width / 2 for one, width in zip(steps.T, stride.extent, strict=True)], axis=0
    )
    if not (is_long & tracks.linked).any():
        return tracks
    lengths = np.where(tracks.linked, np.linalg.norm(steps, axis=1), np.nan)
    beside = np.pad(lengths, 1, constant_values=np.nan)
    usual = np.fmax(np.fmin(beside[:-2], beside[2:]), stride.length)
    return replace(tracks, linked=tracks.linked & ~(is_long & (lengths > JUMP_RATIO * usual)))


def differentiate(tracks: Tracks, moves: np.ndarray, n_rows: int) -> np.ndarray:
    """From the tracks' steps, the velocity of each row, (n_rows, dim); NaN where it stands alone.

    It is the slope of the parabola through a row and its two nearest on the track, which is of
    second order for any steps. A piece of two rows gives the slope of their chord.
    """
    velocities = np.full((n_rows, moves.shape[1]), np.nan)
    if not tracks.linked.any():
        return velocities
    # With NaN for every missing link, a stencil that would cross a gap gives NaN.
    steps = np.pad(
        np.where(tracks.linked, np.diff(tracks.times), np.nan), 2, constant_values=np.nan
    )
    back, ahead = slice(1, -2), slice(2, -1)
    for axis in range(moves.shape[1]):
        slopes = np.pad(moves[:, axis], 2) / steps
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


def pace(tracks: Tracks, moves: np.ndarray, velocities: np.ndarray) -> float | None:
    """How fast the tracks move, over how fast the velocities say that they do.

    None if the two do not point the same way, so that there is no such ratio.
    """
    links = np.flatnonzero(tracks.linked)
    links = links[:: max(1, len(links) // 20000)]
    before, after = tracks.rows[links], tracks.rows[links + 1]
    steps = tracks.times[links + 1] - tracks.times[links]
    moved = moves[links] / steps[:, None]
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
