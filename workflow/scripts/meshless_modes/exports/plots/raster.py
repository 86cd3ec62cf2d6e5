"""Regular points over a domain, at which fields are drawn and exported."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from meshless_modes.model.domains import Domain
from meshless_modes.model.occupancy import Occupancy
from meshless_modes.model.spaces import Space
from meshless_modes.support.errors import InputError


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

    def spread(self, values: np.ndarray, fill: float) -> np.ndarray:
        """Values at `points`, (n_points, ...), on the whole raster: (*shape, ...)."""
        whole = np.full((*self.shape, *values.shape[1:]), fill, np.float32)
        whole[self.fluid] = values
        return whole


def domain_of(space: Space) -> Domain:
    if (domain := getattr(space, "domain", None)) is None:
        raise InputError("plots and VTK files need a field that has a domain")
    return domain


def planes(domain: Domain, count: int) -> list[Raster]:
    """What a plot shows: a 2D domain whole, or three slices through the middle of a 3D one."""
    if domain.dim != 3:
        return [Raster.over(domain, count)]
    # The median is a coordinate of some fluid, even where the centre is not in it.
    middle = np.quantile(Raster.over(domain, 30_000).points, 0.5, axis=0, method="lower")
    return [Raster.over(domain, count, {axis: middle[axis]}) for axis in (2, 1, 0)]
