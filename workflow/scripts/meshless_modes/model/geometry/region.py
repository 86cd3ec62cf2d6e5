"""A domain of any shape, as a mask of cells, and how to find it from a cloud of points.

The region is the cloud's morphological closing: all that an empty ball cannot reach. The ball must
be too large for the gaps that chance leaves between points, and otherwise as small as it can be.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from meshless_modes.model.geometry.domains import Domain

# Cells in the bounding box, by dimension.
CELLS = {1: 2**12, 2: 2**18, 3: 2**19}
# Gaps of a size at which this many first appear are chance. Bodies and bays come few at a time.
CROWD_OF_GAPS = 12
# So are gaps that take this share of the region, even where they run together into one.
OPEN_SHARE = 0.15
# How much larger than those a gap must be to count. Gaps between tracks set these factors.
GAP_FACTORS = {1: 6, 2: 3, 3: 2}
# A detached piece smaller than this share of the largest one is taken for strays.
SMALLEST_ISLAND = 0.005
# How far the fluid reaches from the points of a thin sheet, in radii of the ball: each is
# tried on the points that the one before has not joined up.
SHEET_REACHES = np.array([1, 2, 3]) / 3


@dataclass(init=False, eq=False)
class SeededRegion(Domain):
    """The cells that `mask` marks, on a grid between the corners `lower` and `upper`."""

    kind = "seeded_region"

    lower: np.ndarray
    upper: np.ndarray
    mask: np.ndarray

    def __init__(
        self,
        lower: np.ndarray,
        upper: np.ndarray,
        mask: np.ndarray,
        obstacles: Iterable[Domain] = (),
    ) -> None:
        self.lower, self.upper, self.mask = lower, upper, mask
        super().__init__(obstacles)

    @classmethod
    def around(cls, points: np.ndarray, largest_gap: float) -> Self:
        """Where `points`, (n, dim), are. Chance leaves no gap of radius `largest_gap`."""
        lower, upper = points.min(axis=0), points.max(axis=0)
        shape = _grid_shape(upper - lower, largest_gap)
        cell = (upper - lower) / shape
        occupied = np.zeros(shape, bool)
        occupied[cells := _cell_indices(points, lower, cell, shape)] = True

        gaps = scipy.ndimage.distance_transform_edt(~occupied, cell)
        radius = max(largest_gap, 2 * cell.max())
        rough = _closing(occupied, cell, radius) if gaps.max() > radius else np.ones(shape, bool)
        radius = _shrink_ball(gaps, rough, radius, cell.max())
        # The box itself, if it has no real gap, or if the points are too few to show a shape.
        if gaps.max() <= radius or 2 * radius > (upper - lower).max():
            return cls(lower, upper, np.ones((1,) * len(shape), bool))
        # The fluid reaches past the outermost particles by about the mean gap.
        closed = _closing(occupied, cell, radius)
        outside = scipy.ndimage.distance_transform_edt(~closed, cell) > gaps[closed].mean()
        # Dents along a straight wall lead to no real gap, and are fluid.
        voids, _ = scipy.ndimage.label(outside)
        mask = ~(outside & np.isin(voids, np.unique(voids[gaps > radius])))

        # No ball closes a sheet that is thinner than its gaps: its points are left as islets.
        for reach in radius * SHEET_REACHES:
            if (lost := occupied & ~_without_islets(mask))[cells].mean() > SMALLEST_ISLAND:
                mask |= scipy.ndimage.distance_transform_edt(~lost, cell) <= reach
        mask = _without_islets(mask)
        (crop,) = scipy.ndimage.find_objects(mask.astype(np.int8))
        before = np.array([part.start for part in crop])
        after = shape - np.array([part.stop for part in crop])
        return cls(lower + before * cell, upper - after * cell, mask[crop])

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.lower, self.upper

    def _encloses(self, points: np.ndarray) -> np.ndarray:
        shape = np.array(self.mask.shape)
        cells = _cell_indices(points, self.lower, (self.upper - self.lower) / shape, shape)
        return self._in_bounds(points) & self.mask[cells]

    def _enclosed_measure(self) -> float:
        return float(np.prod(self.upper - self.lower) * self.mask.mean())


def _without_islets(mask: np.ndarray) -> np.ndarray:
    islands, _ = scipy.ndimage.label(mask)
    sizes = np.bincount(islands[mask])
    return mask & (sizes[islands] >= SMALLEST_ISLAND * sizes.max())


def _grid_shape(extent: np.ndarray, largest_gap: float) -> np.ndarray:
    """Near-cubic cells. An axis thinner than the gaps counts as that thick, to bound the grid."""
    volume = np.maximum(extent, 2 * largest_gap).prod()
    size = (volume / CELLS.get(len(extent), CELLS[3])) ** (1 / len(extent))
    return np.ceil(extent / size).astype(int)


def _cell_indices(
    points: np.ndarray, lower: np.ndarray, cell: np.ndarray, shape: np.ndarray
) -> tuple[np.ndarray, ...]:
    return tuple(np.clip((points - lower) / cell, 0, shape - 1).astype(np.intp).T)


def _shrink_ball(gaps: np.ndarray, rough: np.ndarray, radius: float, cell_size: float) -> float:
    """Shrink `radius` for as long as a ball much smaller fits into only a few places."""
    factor = GAP_FACTORS.get(gaps.ndim, GAP_FACTORS[3])
    touching = np.ones((3,) * gaps.ndim)
    while radius > factor * cell_size:
        fits = gaps > radius / factor
        if (
            fits[rough].mean() > OPEN_SHARE
            or scipy.ndimage.label(fits, touching)[1] >= CROWD_OF_GAPS
        ):
            break
        radius *= 0.9
    return radius


def _closing(occupied: np.ndarray, cell: np.ndarray, radius: float) -> np.ndarray:
    """The cells that no empty ball covers. Balls may lie partly outside the grid."""
    # An axis of one cell may be far thinner than the others: the ball cannot come in along it.
    margins = np.where(np.array(occupied.shape) > 1, np.ceil(radius / cell) + 1, 0).astype(int)
    padded = np.pad(occupied, np.column_stack([margins, margins]))
    centres = scipy.ndimage.distance_transform_edt(~padded, cell) > radius
    closed = scipy.ndimage.distance_transform_edt(~centres, cell) > radius
    return closed[tuple(map(slice, margins, margins + occupied.shape))]
