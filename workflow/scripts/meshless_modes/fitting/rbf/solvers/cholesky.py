"""The direct solver: a sparse Cholesky factor of the normal equations, then refinement."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from scipy import sparse

from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.fitting.rbf.solvers import blocks
from meshless_modes.fitting.rbf.solvers.design import Design
from meshless_modes.fitting.rbf.solvers.pattern import Pattern, dissected_tiles
from meshless_modes.support.neighbours import Tiles
from meshless_modes.support.simd import LANES, Scratch

MOST_REFINEMENTS = 12
# The next correction is taken to shrink this many times less than the last one did.
CAUTION = 4


@dataclass(frozen=True)
class Factor:
    """A finished factorisation, valid until its thread adds to the same matrix again."""

    entries: np.ndarray
    pattern: Pattern
    norms: np.ndarray
    flops: int

    def solve(self, sides: np.ndarray) -> np.ndarray:
        """Overwrite `sides`, (n_components, 16 * n_tiles), with the solutions."""
        blocks.substitute(self.entries, self.pattern.first, self.pattern.row, self.norms, sides)
        return sides


@dataclass(frozen=True)
class Cholesky:
    """A matrix with a fixed pattern, one for each thread: `add` to it, then `factorise`.

    negligible: terms below this size are left out of the factor.
    """

    tiles: Tiles
    pattern: Pattern
    dtype: np.dtype
    negligible: float
    scratch: Scratch = field(default_factory=Scratch)

    @classmethod
    def exact(cls, basis: RbfBasis) -> Self:
        """In float64, with every pair of functions that overlap."""
        tiles = dissected_tiles(basis.centres, basis.radius, reach=2)
        return cls(tiles, Pattern.of(tiles, reach=2), np.dtype(np.float64), negligible=0.0)

    @property
    def n_bytes(self) -> int:
        return len(self.pattern) * LANES**2 * self.dtype.itemsize

    @property
    def entries(self) -> np.ndarray:
        return self.scratch.rows(LANES * (len(self.pattern) + 1), self.dtype)

    def add(self, design: Design, *, clear: bool) -> None:
        """Add Phi^T Phi, to zero if `clear`."""
        pattern = (self.pattern.first, self.pattern.row, self.pattern.direct)
        rows = (design.rows, design.particle, design.first)
        blocks.assemble(self.entries, *pattern, *rows, len(design.order), clear)

    def add_sparse(self, matrix: sparse.coo_array) -> None:
        """Add a symmetric matrix between functions that are within reach of each other."""
        n_tiles, pattern = len(self.tiles), self.pattern
        (row, row_lane), (column, column_lane) = (
            np.divmod(self.tiles.lanes[index], LANES) for index in matrix.coords
        )
        known = np.repeat(np.arange(n_tiles), np.diff(pattern.first)) * n_tiles + pattern.row
        upper = row <= column
        block = np.searchsorted(known, (column * n_tiles + row)[upper])
        places = (LANES * block + row_lane[upper], column_lane[upper])
        np.add.at(self.entries, places, matrix.data[upper])

    def factorise(self, ridge: float) -> Factor | None:
        """Add the ridge and factorise in place. None if the factor breaks down."""
        entries, pattern, norms = self.entries, self.pattern, np.empty(len(self.pattern))
        done = blocks.factorise(entries, pattern.first, pattern.row, ridge, self.negligible, norms)
        return None if done < 0 else Factor(entries, pattern, norms, 2 * LANES**3 * done)

    def minimise(
        self, design: Design, values: np.ndarray, ridge: float, goal: float
    ) -> tuple[np.ndarray, float]:
        """The weights, and an estimate of their largest error relative to the largest of them.

        Corrections come from the true residual, so what the factor leaves out or rounds off costs
        steps, not accuracy. They go on until the error is below `goal`, or stops falling.
        """
        weights = design.transposed_times(values)
        self.add(design, clear=True)
        if (factor := self.factorise(ridge)) is None:
            return weights, np.inf
        factor.solve(weights)
        sizes = np.abs(weights).max(axis=1).clip(np.finfo(self.dtype).tiny)
        previous = 1.0
        for _ in range(MOST_REFINEMENTS):
            imbalance, floor = design.imbalance(values, weights, ridge)
            correction = factor.solve(imbalance)
            weights += correction
            change = float((np.abs(correction).max(axis=1) / sizes).max())
            error = CAUTION * change * change / previous
            if error <= goal or not change < previous / 2:
                break
            previous = change
        return weights, max(error, floor)
