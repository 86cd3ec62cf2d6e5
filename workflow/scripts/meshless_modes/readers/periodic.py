"""Tracks that leave a periodic box on one side and come back on the other."""

from dataclasses import replace

import numpy as np

from meshless_modes.preparation import tracks
from meshless_modes.preparation.tracks import Tracks
from meshless_modes.readers.record import Record
from meshless_modes.readers.wording import counted

# It takes this many jumps along an axis to tell its period.
FEWEST_JUMPS = 3


def without_jumps(
    record: Record, along: Tracks, positions: np.ndarray
) -> tuple[Tracks, np.ndarray, int]:
    """Tracks and positions for differencing, and how often those crossed a periodic box.

    A track goes on through a box that the files state or that the jumps agree on. Any other jump,
    such as that of a recycled particle, cuts it.
    """
    count = 0
    if along.linked.any() and any(part.cell is not None for part in record.parts):
        links, shifts = _stated_shifts(record, along, positions)
        positions, count = _continued(along, positions, links, shifts), len(links)
    cut, n_cuts = tracks.unwrap(along, positions)
    if n_cuts:
        links, shifts = _agreed_shifts(cut, positions, np.flatnonzero(along.linked & ~cut.linked))
        linked = cut.linked.copy()
        linked[links] = True
        along = replace(cut, linked=linked)
        positions = _continued(along, positions, links, shifts)
    if count := count + n_cuts:
        record.note(
            f"The tracks jump across a periodic box {counted(count, 'time')}, which is not taken "
            "as motion. If it is, turn unwrap off (--no-unwrap)."
        )
    return along, positions, count


def _stated_shifts(
    record: Record, along: Tracks, positions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The links that cross the box, (k,), and the whole edges by which they do, (k, dim)."""
    dim = positions.shape[1]
    cells = np.array([np.zeros((3, 3)) if p.cell is None else p.cell for p in record.parts])
    cells = cells[:, :dim, :dim]
    part = record.for_each_entry(range(len(cells)))[along.rows[1:]]
    steps = np.diff(positions[along.rows], axis=0) * along.linked[:, None]
    # An edge along which the box does not repeat only completes the basis.
    periodic = np.abs(cells).sum(axis=2) > 0
    inverses = np.linalg.pinv(cells + np.eye(dim) * ~periodic[..., None]) * periodic[:, None, :]
    turns = np.round(sum(steps[:, [axis]] * inverses[part, axis] for axis in range(dim)))
    links = np.flatnonzero(turns.any(axis=1))
    return links, np.einsum("ni,nij->nj", turns[links], cells[part[links]])


def _agreed_shifts(
    cut: Tracks, positions: np.ndarray, jumps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Those of the cut links that one period for each axis explains, and their shifts."""
    points = positions[cut.rows]
    steps, lasting = np.diff(points, axis=0), np.diff(cut.times)
    rates = steps / np.where(cut.linked, lasting, np.nan)[:, None]
    rates = np.pad(rates, [(1, 1), (0, 0)], constant_values=np.nan)
    before, after = rates[jumps], rates[jumps + 2]
    expected = (np.fmin(before, after) + np.fmax(before, after)) / 2 * lasting[jumps, None]
    excess = steps[jumps] - expected
    crosses = np.abs(excess) > np.ptp(points, axis=0) / 2
    periods = [
        np.median(np.abs(sizes[crossed])) if crossed.sum() >= FEWEST_JUMPS else 0.0
        for sizes, crossed in zip(excess.T, crosses.T, strict=True)
    ]
    shifts = np.where(crosses, np.sign(excess) * periods, 0.0)
    fits = np.linalg.norm(excess - shifts, axis=1) < np.linalg.norm(expected, axis=1) / 4
    if fits.mean() < 0.5:  # Those that fit do so by chance.
        fits[:] = False
    return jumps[fits], shifts[fits]


def _continued(
    along: Tracks, positions: np.ndarray, links: np.ndarray, shifts: np.ndarray
) -> np.ndarray:
    """The positions, with each shift taken off the rest of its track."""
    total = np.zeros((len(along.rows), positions.shape[1]))
    total[links + 1] = shifts
    total = np.cumsum(total, axis=0)
    starts = np.append(True, ~along.linked)
    continued = positions.copy()
    continued[along.rows] -= total - total[starts][np.cumsum(starts) - 1]
    return continued
