"""The order in which to eliminate the functions, and the blocks of the factor that then fill.

Both depend on the basis alone, so they are worked out once for all snapshots.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from meshless_modes.support.neighbours import Tiles, along_longest_axis, compact_tiles
from meshless_modes.support.simd import LANES


def dissected_tiles(centres: np.ndarray, radius: float, reach: float) -> Tiles:
    """Tiles in nested-dissection order, for functions that couple up to `reach` radii apart."""

    def dissect(members: np.ndarray) -> list[np.ndarray]:
        """Two halves that do not touch, then the slab between them. Only one tile is not full."""
        members, places = along_longest_axis(centres, members)
        ends = np.arange(LANES, len(members), LANES)
        clear = np.searchsorted(places, places[ends - 1] + reach * radius, side="right")
        clear = LANES * -(-clear // LANES)
        smaller = np.minimum(ends, len(members) - clear)
        if smaller.max(initial=0) <= 0:
            return compact_tiles(centres, members)
        best = np.argmin(np.where(smaller > 0, (clear - ends) / smaller.clip(1), np.inf))
        before, between, after = np.split(members, [ends[best], clear[best]])
        return dissect(before) + dissect(after) + compact_tiles(centres, between)

    return Tiles.of(centres, radius, dissect(np.arange(len(centres))))


@dataclass(frozen=True)
class Pattern:
    """The 16 x 16 blocks of an upper triangular factor, column by column.

    Column j has blocks first[j]:first[j + 1], of which the last is on the diagonal.
    row: (n_blocks,), the tile that each block couples with its column's tile.
    direct: (n_blocks,), whether the two overlap, as against being filled in by the elimination.
    """

    first: np.ndarray
    row: np.ndarray
    direct: np.ndarray

    @classmethod
    def of(cls, tiles: Tiles, reach: float) -> Self:
        lower, upper = tiles.lower.T.copy(), tiles.upper.T.copy()
        inherited: list[list[np.ndarray]] = [[] for _ in range(len(tiles))]
        columns, direct = [], []
        for at in range(len(tiles)):
            gaps = np.maximum(
                lower[:, at:] - upper[:, at, None], lower[:, at, None] - upper[:, at:]
            )
            near = (np.maximum(gaps, 0) ** 2).sum(axis=0) < reach**2
            filled = near.copy()
            for others in inherited[at]:
                filled[others - at] = True
            columns.append((np.flatnonzero(filled) + at).astype(np.int32))
            direct.append(near[filled])
            # Eliminating a tile joins all its neighbours: the first of them inherits the others.
            if len(columns[at]) > 1:
                inherited[columns[at][1]].append(columns[at][2:])
        rows = np.repeat(np.arange(len(tiles), dtype=np.uint32), [len(row) for row in columns])
        column = np.concatenate(columns)
        order = np.argsort(column, kind="stable")
        first = np.concatenate([[0], np.bincount(column).cumsum()])
        return cls(first, rows[order], np.concatenate(direct)[order])

    def __len__(self) -> int:
        return len(self.row)
