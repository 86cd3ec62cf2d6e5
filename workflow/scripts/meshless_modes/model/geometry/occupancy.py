"""Which part of a domain is fluid in each snapshot."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from meshless_modes.model.clock import time_weights
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.support.arrays import SMALL_SLAB, Rows, slabs, taken
from meshless_modes.support.errors import point_array
from meshless_modes.support.words import counted

# Fractions of a cell, and clearances in widths of the boundary, are kept in this many steps.
STEPS = 64


@dataclass(init=False, eq=False, repr=False)
class Occupancy(Domain):
    """A domain whose fluid moves. Asked without a time, it is all that is ever fluid.

    region: the domain that was given or inferred, with any moving bodies.
    lines: for each axis, the coordinates of a lattice's nodes.
    times: (n_t,), of the snapshots. clocks: (n_t,), the same, each on the clock of its own run.
    clearances: (n_t, *lattice), int8: the signed distance from each node to the nearest hole that
        the particles show, positive in the fluid. None where only given bodies move.
    covered: (n_t, *lattice), int8: the part of each node's cell in a given body, if any moves.
    time_shares: (*lattice,), the share of the time that each node is fluid.
    empty_shares: (n_t,), the share of the domain that is not fluid.
    """

    kind = "occupancy"
    streamed = ("clearances", "covered")

    region: Domain
    lines: tuple[np.ndarray, ...]
    times: np.ndarray
    clocks: np.ndarray
    clearances: Rows | None
    covered: Rows | None
    time_shares: np.ndarray | None
    empty_shares: np.ndarray | None

    def __init__(
        self,
        region: Domain,
        lines: tuple[np.ndarray, ...],
        times: np.ndarray,
        clocks: np.ndarray,
        clearances: Rows | None = None,
        covered: Rows | None = None,
        time_shares: np.ndarray | None = None,
        empty_shares: np.ndarray | None = None,
        obstacles: Iterable[Domain] = (),
    ) -> None:
        self.region, self.lines, self.times, self.clocks = region, lines, times, clocks
        self.clearances, self.covered = clearances, covered
        self.time_shares, self.empty_shares = time_shares, empty_shares
        super().__init__(obstacles)

    def __repr__(self) -> str:
        return (
            f"Occupancy({counted(len(self.times), 'snapshot')}, in a {type(self.region).__name__})"
        )

    def steady(self) -> Self:
        """Without its snapshots, for a time mean: all that is ever fluid is then fluid."""
        none = self.times[:0]
        return replace(self, times=none, clocks=none, clearances=None, covered=None)

    def select(self, times: np.ndarray) -> Self:
        """That of the snapshots at some of its `times`."""
        chosen, weights = self.times.searchsorted(times), time_weights(times)
        parts = slabs((len(times), *map(len, self.lines)), SMALL_SLAB)
        shares = sum(np.tensordot(weights[part], self.fractions(times[part]), 1) for part in parts)
        return replace(
            self,
            times=times,
            clocks=self.clocks[chosen],
            clearances=None if self.clearances is None else taken(self.clearances, chosen),
            covered=None if self.covered is None else taken(self.covered, chosen),
            time_shares=np.clip(shares, 0, 1).astype(np.float32),
            empty_shares=None if self.empty_shares is None else self.empty_shares[chosen],
        )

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
        for part, snapshot in zip(parts, self._nearest(times).tolist(), strict=True):
            if self.covered is not None:
                part -= self.covered[snapshot] / np.float32(STEPS)
            if self.clearances is not None:
                part *= (0.5 + self.clearances[snapshot] / np.float32(STEPS)).clip(0, 1)
        return parts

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
