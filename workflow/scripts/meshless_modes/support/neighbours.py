"""The particles near fixed points.

The points are grouped once into compact tiles of 16, and space into cells. A snapshot's particles
are sorted by cell, so that those near a tile are a few runs of the sorted list. Kernels then test
one particle against a whole tile at a time.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from meshless_modes.support.compiled import kernel
from meshless_modes.support.simd import LANES

# In radii. Cells are wide across the runs, which makes runs few and long, and short along them.
CELL_WIDTH, CELL_LENGTH = 1.0, 0.25
MOST_CELLS_PER_POINT = 16
FAR_AWAY = 1e9  # in radii: where the unused lanes of a tile sit


def compact_tiles(points: np.ndarray, members: np.ndarray) -> list[np.ndarray]:
    """`members`, indices of `points`, in groups of 16 close ones. The last group may be smaller."""
    if len(members) <= LANES:
        return [members] if len(members) else []
    members, _ = along_longest_axis(points, members)
    half = LANES * (-(-len(members) // LANES) // 2)
    return compact_tiles(points, members[:half]) + compact_tiles(points, members[half:])


def along_longest_axis(points: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`members` sorted along the axis on which they spread most, and their places on it."""
    chosen = points[members]
    places = chosen[:, np.ptp(chosen, axis=0).argmax()]
    order = np.argsort(places, kind="stable")
    return members[order], places[order]


class Candidates(NamedTuple):
    """One snapshot's particles near the tiles, sorted by cell.

    order: (n,), their indices in the snapshot. places: (n, dim), in the units of `Tiles`.
    runs: (n_runs, 2), ranges of the sorted list; tile t has runs[first_run[t]:first_run[t + 1]].
    """

    order: np.ndarray
    places: np.ndarray
    runs: np.ndarray
    first_run: np.ndarray


@dataclass(frozen=True)
class Tiles:
    """Fixed points in groups of 16. Lengths after `radius` are in radii, counted from `origin`.

    members: (n_tiles, 16), the points' indices, or -1 in an unused lane.
    lower, upper: (n_tiles, dim), each tile's bounding box.
    offsets: (n_tiles, dim, 16), the points from `lower`: small, so that float32 holds them well.
    cell_runs: (n_runs, 2), ranges of cells within a radius of each tile.
    """

    origin: np.ndarray
    radius: float
    members: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    offsets: np.ndarray
    cell_size: np.ndarray
    cell_counts: np.ndarray
    cell_runs: np.ndarray
    first_run: np.ndarray

    @classmethod
    def of(cls, points: np.ndarray, radius: float, groups: list[np.ndarray] | None = None) -> Self:
        """Tiles of `points`, (n, dim): the given groups of indices, or else compact ones."""
        groups = groups or compact_tiles(points, np.arange(len(points)))
        members = np.full((len(groups), LANES), -1)
        for lanes, group in zip(members, groups, strict=True):
            lanes[: len(group)] = group
        origin = points.min(axis=0) - radius
        places = ((points - origin) / radius)[np.where(members < 0, members[:, :1], members)]
        lower, upper = places.min(axis=1), places.max(axis=1)
        offsets = np.where(members[..., None] < 0, FAR_AWAY, places - lower[:, None])

        extent = upper.max(axis=0) + 1
        size = np.array([CELL_WIDTH] * (len(extent) - 1) + [CELL_LENGTH])
        while np.prod(extent // size + 1) > MOST_CELLS_PER_POINT * members.size:
            size *= 2
        counts = (extent // size + 1).astype(np.int64)
        offsets = np.ascontiguousarray(offsets.transpose(0, 2, 1))
        runs = _cell_runs(lower, upper, size, counts)
        return cls(origin, radius, members, lower, upper, offsets, size, counts, *runs)

    def __len__(self) -> int:
        return len(self.members)

    @property
    def axes(self) -> tuple[int, ...]:
        """For kernels: a tuple's length is part of its type, so their loops over it unroll."""
        return tuple(range(len(self.origin)))

    def candidates(self, positions: np.ndarray) -> Candidates:
        """For each tile, all of `positions`, (n, dim), within a radius of it, and a few more."""
        order, places, starts = _sort_by_cell(
            np.ascontiguousarray(positions, np.float64),
            self.origin,
            self.radius,
            self.cell_size,
            self.cell_counts,
            self.axes,
        )
        return Candidates(order, places, starts.take(self.cell_runs), self.first_run)

    @cached_property
    def lanes(self) -> np.ndarray:
        """Where each point sits in the flattened `members`, (n_points,)."""
        flat = self.members.ravel()
        return np.argsort(flat)[np.count_nonzero(flat < 0) :]


def _cell_runs(
    lower: np.ndarray, upper: np.ndarray, sizes: np.ndarray, counts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Runs of cells along the last axis that come within 1 of each box, and each box's first."""
    tile = np.arange(len(lower))
    cell, spare = np.zeros(len(tile), np.int64), np.ones(len(tile))
    for axis, (size, count) in enumerate(zip(sizes, counts, strict=True)):
        reach = np.sqrt(spare.clip(0))
        first = ((lower[tile, axis] - reach) // size).clip(0).astype(np.int64)
        widths = (
            ((upper[tile, axis] + reach) // size).clip(0, count - 1).astype(np.int64) + 1 - first
        )
        cell = cell * count + first
        if axis < len(counts) - 1:
            steps = np.arange(widths.sum()) - np.repeat(widths.cumsum() - widths, widths)
            tile, cell, spare, first = (np.repeat(x, widths) for x in (tile, cell, spare, first))
            cell, edge = cell + steps, (first + steps) * size
            gap = np.maximum(lower[tile, axis] - edge - size, edge - upper[tile, axis]).clip(0)
            spare = spare - gap**2
    return np.column_stack([cell, cell + widths]), np.searchsorted(tile, np.arange(len(lower) + 1))


@kernel
def _sort_by_cell(
    positions: np.ndarray,
    origin: np.ndarray,
    radius: float,
    size: np.ndarray,
    counts: np.ndarray,
    axes: tuple[int, ...],
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A counting sort, which leaves out particles beyond the cells: no tile reaches them."""
    count, dim = len(positions), len(axes)
    n_cells, per_radius, per_cell = counts.prod(), 1 / radius, 1 / (radius * size)
    cells = np.empty(count, np.uint32)
    starts = np.zeros(n_cells + 3, np.int32)
    for particle in range(count):
        cell, inside = 0, True
        for axis in range(dim):
            along = (positions[particle, axis] - origin[axis]) * per_cell[axis]
            inside &= (along >= 0) & (along < counts[axis])
            cell = cell * counts[axis] + (int(along) if inside else 0)
        cells[particle] = cell if inside else n_cells
        starts[cells[particle] + 2] += 1
    running = 0
    for cell in range(len(starts)):
        running += starts[cell]
        starts[cell] = running
    order, places = np.empty(count, np.int64), np.empty((count, dim))
    for particle in range(count):
        at = starts[cells[particle] + 1]
        starts[cells[particle] + 1] = at + 1
        order[at] = particle
        for axis in range(dim):
            places[at, axis] = (positions[particle, axis] - origin[axis]) * per_radius
    return order[: starts[n_cells]], places[: starts[n_cells]], starts
