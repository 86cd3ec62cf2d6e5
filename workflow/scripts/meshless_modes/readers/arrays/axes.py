"""The axes over which the rows of named arrays run, and which of them is time.

The user's word comes first, then the names of the dimensions, then the length of a clock, and
last the numbers themselves. Length alone never tells.
"""

import re
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any, Self

import numpy as np
import scipy

from meshless_modes.readers.arrays.variables import as_cells, dimension_names, loaded
from meshless_modes.readers.raw import roles
from meshless_modes.support.errors import InputError

VECTOR_SIZES = (2, 3)
_TIME_NAMES = ("obs", "observation", "observations", "nt", "ntime", "ntimes", "snapshots", "steps")
GRID, UNCLEAR, UNKNOWN = "grid", "unclear", "unknown"
SAMPLE = 100
# One measure must be this many times smaller than another to tell two axes apart.
CONTRAST = 2.0


@dataclass(frozen=True)
class Array:
    """An array without its axes of length 1. `sizes` and `names` leave out a vector's axis too."""

    node: Any
    sizes: tuple[int, ...]
    names: tuple[str, ...]
    vector_axis: int | None = None

    @classmethod
    def of(cls, node: Any) -> Self:
        named = zip(node.shape, dimension_names(node), strict=True)
        pairs = [pair for pair in named if pair[0] != 1]
        return cls(node, tuple(size for size, _ in pairs), tuple(name for _, name in pairs))

    def as_vectors(self) -> list[Self]:
        """Each way to take one axis as the components, the last axis first."""
        return [
            type(self)(self.node, _without(self.sizes, axis), _without(self.names, axis), axis)
            for axis in reversed(range(len(self.sizes)))
            if self.sizes[axis] in VECTOR_SIZES
            and not (is_time_name(self.names[axis]) or is_particle_name(self.names[axis]))
        ]

    def places(self, rows: "Array") -> list[tuple[int, ...]]:
        """Each way in which its axes are among those of `rows`."""
        if all(self.names) and all(rows.names) and len(set(self.names)) == len(self.names):
            pairs, own = (list(zip(a.names, a.sizes, strict=True)) for a in (rows, self))
            if set(own) <= set(pairs):
                return [tuple(map(pairs.index, own))]
            if self.sizes != rows.sizes:
                return []
        choices = combinations(range(len(rows.sizes)), len(self.sizes))
        return [axes for axes in choices if tuple(rows.sizes[at] for at in axes) == self.sizes]

    def load(self, path: Path) -> np.ndarray:
        """The values, (*sizes, k), with k = 1 unless it is a vector."""
        values = as_cells(loaded(path, self.node)[0].squeeze())
        if self.vector_axis is None:
            return values[..., None]
        return np.moveaxis(values, self.vector_axis, -1)


def _without(items: tuple, at: int) -> tuple:
    return items[:at] + items[at + 1 :]


def is_time_name(name: str) -> bool:
    return roles.is_clock(name.lower()) or name.lower() in _TIME_NAMES


def is_particle_name(name: str) -> bool:
    return roles.is_named("track", name) or roles.is_named("track", name.removesuffix("s"))


def chosen_axis(columns: roles.Columns) -> int | None:
    match = re.fullmatch(r"axis([0-9])", roles.key(str(columns.get("frame"))))
    return int(match[1]) if match else None


def find_time_axis(
    path: Path,
    rows: Array,
    coordinates: list[Array],
    measured: list[Array],
    clocks: list[Array],
    columns: roles.Columns,
) -> tuple[int | None, str]:
    """The axis, or None if all rows are one snapshot, and how that is known."""
    axes = range(len(rows.sizes))
    if (chosen := chosen_axis(columns)) is not None and chosen in axes:
        return chosen, "as given"
    fits = {own[0] for c in clocks if len(c.sizes) == 1 and len(own := c.places(rows)) == 1}
    if len(fits) == 1:
        return fits.pop()[0], "by the times"
    if len(named := [axis for axis in axes if is_time_name(rows.names[axis])]) == 1:
        return named[0], "by its name"
    if len(axes) == 2 and len(named := [a for a in axes if is_particle_name(rows.names[a])]) == 1:
        return 1 - named[0], "by the name of the other"
    if whole := [c for c in clocks if c.sizes == rows.sizes and c.node.dtype.kind in "fiumM"]:
        times = whole[0].load(path)
        rising = [
            (times.take(range(1, n), a) > times.take(range(n - 1), a)).mean()
            for a, n in enumerate(rows.sizes)
        ]
        return (int(np.argmax(rising)), "by the times") if max(rising) else (None, "by the times")
    if "frame" in columns and columns["frame"] is None:
        return None, "as given"
    places = [coordinate.places(rows) for coordinate in coordinates]
    if all(found == [tuple(axes)] for found in places):
        return _by_the_numbers(path, rows, coordinates, measured)
    free = set(axes).difference(*(found[0] for found in places if len(found) == 1))
    if len(free) > 1:
        raise _two_readings(rows)
    return (free.pop(), "as the points are fixed") if free else (None, "as they form a grid")


def _by_the_numbers(
    path: Path, rows: Array, coordinates: list[Array], measured: list[Array]
) -> tuple[int | None, str]:
    def stacked(arrays: list[Array]) -> np.ndarray:
        corner = (slice(1000),) * len(rows.sizes)
        return np.concatenate([array.load(path)[corner].real.astype(float) for array in arrays], -1)

    measured = [array for array in measured if array.sizes == rows.sizes]
    with np.errstate(all="ignore"):
        found = _moving_axis(stacked(coordinates), stacked(measured) if measured else None)
    if isinstance(found, int):
        return found, "by how the numbers change along it"
    if found == GRID:
        return None, "as they form a grid"
    # An array with the particles first would hold tracks, and those would show.
    if found == UNKNOWN and rows.sizes[0] != rows.sizes[1]:
        return 0, ""
    raise _two_readings(rows)


def _two_readings(rows: Array) -> InputError:
    readings = [f"{size} snapshots (frame=axis{axis})" for axis, size in enumerate(rows.sizes)]
    return InputError(
        f"its arrays of shape {rows.sizes} could be {', '.join(readings)} or one grid "
        "(frame=none). Give one of these in columns"
    )


def _moving_axis(points: np.ndarray, values: np.ndarray | None) -> int | str:
    """The axis along which the particles move, as far as their numbers show it.

    points: (..., dim). values: (..., k), if any were measured.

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
    bends = np.array([_size(np.diff(points, 2, axis=axis)) for axis in axes])
    bends = np.where(np.greater(points.shape[:-1], 2), bends, 3**0.5 * steps)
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
