"""Tracks that leave a periodic box on one side and come back on the other."""

from dataclasses import replace

import numpy as np

from meshless_modes.preparation import tracks
from meshless_modes.preparation.tracks import Tracks
from meshless_modes.readers.record import Record
from meshless_modes.readers.windows import Window

# It takes this many jumps along an axis to tell its period.
FEWEST_JUMPS = 3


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
