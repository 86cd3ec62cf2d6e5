"""Regular points over a domain, at which fields are drawn and exported."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy
from contourpy import contour_generator

from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.geometry.occupancy import Occupancy
from meshless_modes.model.geometry.region import SeededRegion
from meshless_modes.model.spaces import Space
from meshless_modes.support.errors import InputError

POINTS_IN_A_PLANE = 12_000
# An outline is found on so many nodes, and then moved to the edge by halving each step.
OUTLINE_NODES, HALVINGS = 60_000, 5


@dataclass(eq=False)
class Raster:
    """`lines` holds the coordinates along each axis. An axis with only one is sliced through."""

    domain: Domain
    lines: list[np.ndarray]

    @classmethod
    def over(cls, domain: Domain, count: int, cut: dict[int, float] | None = None) -> Self:
        """The centres of about `count` near-cubic cells. `cut` fixes some axes' coordinates."""
        if domain.dim not in (2, 3):
            raise InputError(f"plots and VTK files need 2D or 3D data, not {domain.dim}D")
        cut = cut or {}
        lower, upper = domain.bounds
        # A thin axis gets a few points all the same, and must not multiply those of the others.
        extent = np.maximum(upper - lower, (upper - lower).max() / 30)
        free = np.delete(extent, list(cut))
        cells = np.ceil(extent / (free.prod() / count) ** (1 / len(free))).astype(int).clip(2)
        lines = [
            np.array([cut[axis]]) if axis in cut else low + (np.arange(n) + 0.5) * (high - low) / n
            for axis, (low, high, n) in enumerate(zip(lower, upper, cells, strict=True))
        ]
        return cls(domain, lines)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.lines))

    @property
    def free_axes(self) -> list[int]:
        return [axis for axis, count in enumerate(self.shape) if count > 1]

    @cached_property
    def _nodes(self) -> np.ndarray:
        return np.stack(np.meshgrid(*self.lines, indexing="ij"), axis=-1)

    @cached_property
    def fluid(self) -> np.ndarray:
        """Which nodes are in the domain: booleans of the raster's shape."""
        return self.domain.contains(self._nodes.reshape(-1, self.domain.dim)).reshape(self.shape)

    @property
    def points(self) -> np.ndarray:
        """The nodes in the fluid, (n_points, dim)."""
        return self._nodes[self.fluid]

    @cached_property
    def time_shares(self) -> np.ndarray | None:
        """The share of the time that each of `points` is fluid, if the fluid moves."""
        return self.domain.share(self.points) if isinstance(self.domain, Occupancy) else None

    @cached_property
    def solids(self) -> list[np.ndarray]:
        """Of a plane: the outlines of what is not fluid, each (n, 2) along the `free_axes`.

        Those of holes in a solid run the other way round.
        """
        (lower, upper), free = self.domain.bounds, self.free_axes
        refinement = (OUTLINE_NODES / np.prod(self.shape)) ** 0.5
        counts = np.ceil(refinement * np.array(self.shape)[free]).astype(int)

        def places(indices: np.ndarray) -> np.ndarray:
            # A hair inside the bounds, where round-off cannot put a point outside the domain.
            shares = (indices / (counts - 1)).clip(1e-6, 1 - 1e-6)
            return lower[free] + shares * (upper - lower)[free]

        def is_fluid(indices: np.ndarray) -> np.ndarray:
            points = np.tile([line[0] for line in self.lines], (len(indices), 1))
            points[:, free] = places(indices)
            return self.domain.contains(points)

        shares = is_fluid(np.indices(counts).reshape(2, -1).T).reshape(counts).astype(float)
        # An inferred region is a mask, whose steps are none of the body's.
        region = region_of(self.domain)
        mask = region.mask if isinstance(region, SeededRegion) else np.array(True)
        if not mask.all():
            cell = counts / np.array(mask.shape)[free]
            shares = scipy.ndimage.gaussian_filter(shares, cell, mode="nearest")
        contours: Any = contour_generator(z=shares.T, fill_type="ChunkCombinedOffset")
        (corners,), (offsets,) = contours.filled(-1, 0.5)
        if corners is None:
            return []
        if mask.all():
            corners = _onto_edge(corners, is_fluid)
        return np.split(places(corners), offsets[1:-1])

    def filled(self, values: np.ndarray) -> np.ndarray:
        """As `spread`, but a node outside the fluid repeats the nearest one inside."""
        return values[self._nearest_points]

    @cached_property
    def _nearest_points(self) -> np.ndarray:
        nearest = scipy.ndimage.distance_transform_edt(~self.fluid, None, False, True)
        return (np.cumsum(self.fluid).reshape(self.shape) - 1)[tuple(nearest)]

    def spread(self, values: np.ndarray, fill: float) -> np.ndarray:
        """Values at `points`, (n_points, ...), on the whole raster: (*shape, ...)."""
        whole = np.full((*self.shape, *values.shape[1:]), fill, np.float32)
        whole[self.fluid] = values
        return whole


def _onto_edge(corners: np.ndarray, is_fluid: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Each of `corners`, (n, 2), is half way between two nodes on either side, or on a bound."""
    before, after = np.floor(corners + 1e-6), np.ceil(corners - 1e-6)
    side = is_fluid(before)
    for _ in range(HALVINGS):
        middle = (before + after) / 2
        same = (is_fluid(middle) == side)[:, None]
        before, after = np.where(same, middle, before), np.where(same, after, middle)
    return (before + after) / 2


def region_of(domain: Domain) -> Domain:
    """What was given or inferred, before any occupancy."""
    return domain.region if isinstance(domain, Occupancy) else domain


def domain_of(space: Space) -> Domain:
    if (domain := getattr(space, "domain", None)) is None:
        raise InputError("plots and VTK files need a field that has a domain")
    return domain


def planes(domain: Domain, count: int = POINTS_IN_A_PLANE) -> list[Raster]:
    """What a plot shows: a 2D domain whole, or three slices through the middle of a 3D one."""
    if domain.dim != 3:
        return [Raster.over(domain, count)]
    # The median is a coordinate of some fluid, even where the centre is not in it.
    middle = np.quantile(Raster.over(domain, 30_000).points, 0.5, axis=0, method="lower")
    return [Raster.over(domain, count, {axis: middle[axis]}) for axis in (2, 1, 0)]
