"""Which part of a domain is fluid in each snapshot."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from meshless_modes.model.domains import Domain
from meshless_modes.support.arrays import Rows
from meshless_modes.support.errors import point_array

# A clearance counts this many to the width over which the fluid's fraction goes from 0 to 1.
CLEARANCE_STEPS = 64
PROBES_ALONG_A_CELL = {1: 8, 2: 4}  # by dimension; 2 in any other


@dataclass(init=False, eq=False, repr=False)
class Occupancy(Domain):
    """A domain whose fluid moves. Asked without a time, it is all that is ever fluid.

    region: the domain that was given or inferred, with any moving bodies.
    lines: for each axis, the coordinates of a lattice's nodes.
    times: (n_t,), of the snapshots. clocks: (n_t,), the same, each on the clock of its own run.
    clearances: (n_t, *lattice), int8: the signed distance from each node to the nearest hole that
        the particles show, positive in the fluid. None where only given bodies move.
    time_shares: (*lattice,), the share of the time that each node is fluid.
    empty_shares: (n_t,), the share of the domain that is not fluid.
    """

    kind = "occupancy"
    streamed = ("clearances",)

    region: Domain
    lines: tuple[np.ndarray, ...]
    times: np.ndarray
    clocks: np.ndarray
    clearances: Rows | None
    time_shares: np.ndarray | None
    empty_shares: np.ndarray | None

    def __init__(
        self,
        region: Domain,
        lines: tuple[np.ndarray, ...],
        times: np.ndarray,
        clocks: np.ndarray,
        clearances: Rows | None = None,
        time_shares: np.ndarray | None = None,
        empty_shares: np.ndarray | None = None,
        obstacles: Iterable[Domain] = (),
    ) -> None:
        self.region, self.lines, self.times, self.clocks = region, lines, times, clocks
        self.clearances, self.time_shares, self.empty_shares = clearances, time_shares, empty_shares
        super().__init__(obstacles)

    def __repr__(self) -> str:
        return f"Occupancy({len(self.times)} snapshots, in a {type(self.region).__name__})"

    def steady(self) -> Self:
        """Without its snapshots, for a time mean: all that is ever fluid is then fluid."""
        return replace(self, times=self.times[:0], clocks=self.clocks[:0], clearances=None)

    def share(self, points: ArrayLike) -> np.ndarray:
        """The share of the time that each of `points`, (n, dim), is fluid: (n,)."""
        points = point_array(points, self.dim)
        return self._between_nodes(self.time_shares, points) * self.region.contains(points)

    def fluid(self, points: ArrayLike, times: ArrayLike) -> np.ndarray:
        """As `Domain.fluid`. A time between snapshots counts as the nearest one."""
        points, times = point_array(points, self.dim), np.atleast_1d(np.asarray(times, float))
        if len(self.times) == 0:
            return super().fluid(points, times)
        snapshots = self._nearest(times)
        marks = self.region.fluid(points, self.clocks[snapshots])
        if self.clearances is not None:
            for row, snapshot in zip(marks, snapshots, strict=True):
                row &= self._between_nodes(self.clearances[int(snapshot)], points) > 0
        return marks

    def fractions(self, times: np.ndarray) -> np.ndarray:
        """The fluid's part of each node's cell, fixed walls aside: (n_t, *lattice), float32."""
        parts = np.ones((len(times), *map(len, self.lines)), np.float32)
        for part, snapshot in zip(parts, self._nearest(times), strict=True):
            if self.clearances is not None:
                part *= fraction_at(self.clearances[int(snapshot)] / CLEARANCE_STEPS)
            for body, nodes, probes in self._probes:
                covered = body.covers(probes.reshape(-1, self.dim), self.clocks[snapshot])
                part[nodes] *= 1 - covered.reshape(probes.shape[:-1]).mean(axis=0)
        return parts

    @cached_property
    def _probes(self) -> list[tuple]:
        """For each moving body: the nodes that it can reach, and points all over their cells."""
        count = PROBES_ALONG_A_CELL.get(self.dim, 2)
        steps = np.array(list(product((np.arange(count) + 0.5) / count - 0.5, repeat=self.dim)))
        nodes = np.stack(np.meshgrid(*self.lines, indexing="ij"), axis=-1)
        widths = np.stack(np.meshgrid(*map(np.gradient, self.lines), indexing="ij"), axis=-1)
        found = []
        for body in self.region.moving_bodies:
            (lower, upper), axes = body.bounds, np.s_[..., : body.dim]
            near = (((nodes + widths)[axes] >= lower) & ((nodes - widths)[axes] <= upper)).all(-1)
            found.append((body, near, nodes[near] + steps[:, None] * widths[near]))
        return found

    def _nearest(self, times: np.ndarray) -> np.ndarray:
        return np.interp(times, self.times, np.arange(len(self.times))).round().astype(int)

    def _between_nodes(self, values: np.ndarray | None, points: np.ndarray) -> np.ndarray:
        places = [
            np.interp(along, line, np.arange(len(line)))
            for along, line in zip(points.T, self.lines, strict=True)
        ]
        return scipy.ndimage.map_coordinates(values, places, float, order=1, mode="nearest")

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self.region.bounds

    def _encloses(self, points: np.ndarray) -> np.ndarray:
        return self.share(points) > 0

    def _enclosed_measure(self) -> float:
        return self._counted_measure()


def fraction_at(clearances: np.ndarray) -> np.ndarray:
    """The fluid's fraction, at clearances that are in widths of the boundary."""
    return (0.5 + clearances).clip(0, 1)
