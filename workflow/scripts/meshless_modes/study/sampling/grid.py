"""Recognising a rectilinear grid in a list of points."""

from dataclasses import dataclass
from math import prod
from typing import Self

import numpy as np

# Coordinates this close, as a fraction of the grid's extent, are one grid line with round-off.
SAME_LINE = 1e-6


@dataclass(frozen=True)
class RectilinearGrid:
    """Points that lie where lines along the axes cross.

    axes: the increasing coordinates of the lines. nodes: each node's index among the points.
    """

    axes: tuple[np.ndarray, ...]
    nodes: np.ndarray

    @classmethod
    def find(cls, points: np.ndarray) -> Self | None:
        """The grid that `points`, (n, dim), fill in any order; None if they fill none."""
        axes = []
        for column in points.T:
            lines = np.unique(column).astype(np.float64)
            axes.append(lines[np.diff(lines, prepend=-np.inf) > SAME_LINE * np.ptp(lines)])
        shape = tuple(len(axis) for axis in axes)
        if prod(shape) != len(points) or min(shape) < 2:
            return None
        nodes = np.full(shape, -1)
        places = [np.searchsorted(axis, points[:, at], "right") - 1 for at, axis in enumerate(axes)]
        nodes[tuple(places)] = np.arange(len(points))
        return cls(tuple(axes), nodes) if (nodes >= 0).all() else None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.nodes.shape

    @property
    def in_order(self) -> bool:
        """Whether the points run through the grid with the last axis fastest."""
        return bool((np.diff(self.nodes.ravel()) == 1).all())
