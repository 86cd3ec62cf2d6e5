"""Which axis of an array of positions is time, as far as the numbers themselves show it."""

import numpy as np
import scipy

GRID, UNCLEAR, UNKNOWN = "grid", "unclear", "unknown"
SAMPLE = 100
# One measure must be this many times smaller than another to tell two axes apart.
CONTRAST = 2.0


def time_axis(points: np.ndarray, values: np.ndarray | None) -> int | str:
    """points: (..., dim). values: (..., k), if any were measured.

    GRID: all axes run through space. UNCLEAR: they may, or one may be time. UNKNOWN: no axis
    follows particles, and nothing shows which one holds the snapshots.
    """
    axes = range(points.ndim - 1)
    spread = _size(points - np.nanmean(points, axis=tuple(axes)))
    changes = np.array(
        [[_size(np.diff(part, axis=axis)) for axis in axes] for part in np.moveaxis(points, -1, 0)]
    )
    varies = changes > 1e-6 * spread
    if len(still := np.flatnonzero(~varies.any(axis=0))) == 1:
        return int(still[0])
    if (varies.sum(axis=1) <= 1).all() and values is not None:
        return GRID
    if len(axes) > 2:
        return UNCLEAR
    steps = np.array([_size(np.diff(points, axis=axis)) for axis in axes])
    # For unrelated points, a second difference is sqrt(3) times a first.
    bends = np.array(
        [
            _size(np.diff(points, 2, axis=axis)) if points.shape[axis] > 2 else 3**0.5 * steps[axis]
            for axis in axes
        ]
    )
    if (CONTRAST * bends < steps).all() or all(_in_sequence(points, axis) for axis in axes):
        return UNCLEAR
    if CONTRAST * bends.min() < bends.max():
        return int(bends.argmin())
    return UNKNOWN if values is None else _by_coherence(points, values)


def _size(array: np.ndarray) -> float:
    finite = array[np.isfinite(array)]
    return float(np.sqrt(np.mean(finite**2))) if finite.size else 0.0


def _in_sequence(points: np.ndarray, axis: int) -> bool:
    """Whether the lines along an axis go from neighbour to neighbour, and never leap."""
    longest = np.fmax.reduce(np.linalg.norm(np.diff(points, axis=axis), axis=-1), axis=axis)
    extents = np.fmax.reduce(points, axis=axis) - np.fmin.reduce(points, axis=axis)
    return bool((CONTRAST * longest < np.linalg.norm(extents, axis=-1)).mean() > 0.5)


def _by_coherence(points: np.ndarray, values: np.ndarray) -> int | str:
    """Within a snapshot, neighbours have like values. A square block keeps the densities equal."""
    size = min(*points.shape[:2], SAMPLE)
    both = np.concatenate([points, values], axis=-1)[:size, :size]
    dim, misfits = points.shape[-1], []
    for block in (both, both.swapaxes(0, 1)):
        gaps = []
        for rows in block:
            if len(rows := rows[np.isfinite(rows).all(axis=1)]) > 1:
                nearest = scipy.spatial.KDTree(rows[:, :dim]).query(rows[:, :dim], 2)[1][:, 1]
                gaps.append(rows[:, dim:] - rows[nearest % len(rows), dim:])
        misfits.append(_size(np.concatenate(gaps)) if gaps else np.nan)
    # By chance alone, each misfit is off by about 1 / size.
    if np.min(misfits) * (1 + 6 / size) < np.max(misfits):
        return int(np.argmin(misfits))
    return UNKNOWN
