"""The design matrix Phi of some particles: the value of every function at each of them."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from meshless_modes.fitting.rbf.basis import KERNEL_POWER
from meshless_modes.support.compiled import kernel
from meshless_modes.support.neighbours import Tiles
from meshless_modes.support.simd import (
    LANES,
    Scratch,
    any_below,
    dots,
    full,
    load,
    spread,
    store,
    where_below,
)


class Design(NamedTuple):
    """Phi by tiles. Tile t has rows first[t]:first[t + 1], one for each particle in its reach.

    rows: (n_rows, 16), the tile's functions at the particle.
    particle: (n_rows,), the particle's place in `order`.
    order: (n,), the index of each particle that takes part, among those given.

    Values are (n_components, n), in this order. Weights are (n_components, 16 * n_tiles), by lane.
    """

    rows: np.ndarray
    particle: np.ndarray
    first: np.ndarray
    order: np.ndarray

    @classmethod
    def at(cls, positions: np.ndarray, tiles: Tiles, dtype: DTypeLike, scratch: Scratch) -> Self:
        order, places, runs, first_run = tiles.candidates(positions)
        # `dots` reads 16 rows at a time, and so past the last one.
        rows = scratch.rows(int(runs[:, 1].sum() - runs[:, 0].sum()) + LANES, dtype)
        offsets = tiles.offsets.astype(dtype, copy=False)
        particle, first = _evaluate(places, runs, first_run, tiles.lower, offsets, tiles.axes, rows)
        return cls(rows, particle, first, order)

    def arrange(self, values: np.ndarray) -> np.ndarray:
        """The particles' values, (n_given, n_components), in the layout and precision used here."""
        return np.ascontiguousarray(values.take(self.order, axis=0).T, self.rows.dtype)

    def times(self, weights: np.ndarray) -> np.ndarray:
        """Phi w."""
        values = np.zeros((len(weights), len(self.order)), self.rows.dtype)
        _multiply(self.rows, self.particle, self.first, weights, values)
        return values

    def transposed_times(self, values: np.ndarray) -> np.ndarray:
        """Phi^T u."""
        weights = np.empty((len(values), LANES * (len(self.first) - 1)), self.rows.dtype)
        _multiply_transposed(self.rows, self.particle, self.first, values, weights)
        return weights

    def imbalance(
        self, values: np.ndarray, weights: np.ndarray, ridge: float
    ) -> tuple[np.ndarray, float]:
        """The residual of the normal equations, and the error that driving it to zero would leave.

        Rounding in Phi lets a little of the misfit into weights that only the ridge holds back.
        No iteration can see that error, so it is estimated, relative to the weights.
        """
        misfit = values - self.times(weights)
        misfits, sizes = (np.sqrt(np.vecdot(one, one)) for one in (misfit, weights))
        ratio = float(np.divide(misfits, sizes, where=sizes > 0, out=0 * sizes).max())
        # Roundings add up as a random walk, which is longest in the most crowded tile.
        rounding = float(np.finfo(self.rows.dtype).eps) / 2 * int(np.diff(self.first).max()) ** 0.5
        return self.transposed_times(misfit) - ridge * weights, rounding * ratio / ridge


@kernel
def _evaluate(
    places: np.ndarray,
    runs: np.ndarray,
    first_run: np.ndarray,
    corners: np.ndarray,
    offsets: np.ndarray,
    axes: tuple[int, ...],
    rows: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    n_tiles, dim = len(corners), len(axes)
    particles, first = np.empty(len(rows), np.uint32), np.zeros(n_tiles + 1, np.int64)
    one, count = full(rows, 1), 0
    for tile in range(n_tiles):
        for run in range(first_run[tile], first_run[tile + 1]):
            for particle in range(np.uint64(runs[run, 0]), np.uint64(runs[run, 1])):
                squared = full(rows, 0)
                for axis in range(dim):
                    along = full(rows, places[particle, axis] - corners[tile, axis])
                    gap = along - load(offsets, tile * dim + axis)
                    squared = squared + gap * gap
                value = closeness = where_below(squared, one, one - squared)
                for _ in range(KERNEL_POWER - 1):
                    value = value * closeness
                # Written always and kept if not zero: a branch here would often be mispredicted.
                store(rows, count, value)
                particles[count] = particle
                count += any_below(squared, one)
        first[tile + 1] = count
    return particles, first


@kernel
def _multiply(
    rows: np.ndarray, particle: np.ndarray, first: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    n_tiles, sums = len(first) - 1, np.empty(LANES, rows.dtype)
    for tile in range(n_tiles):
        for row in range(first[tile], first[tile + 1], LANES):
            for component in range(len(weights)):
                store(sums, 0, dots(rows, row, load(weights, component * n_tiles + tile)))
                for lane in range(min(LANES, first[tile + 1] - row)):
                    out[component, particle[np.uint64(row + lane)]] += sums[lane]


@kernel
def _multiply_transposed(
    rows: np.ndarray, particle: np.ndarray, first: np.ndarray, values: np.ndarray, out: np.ndarray
) -> None:
    n_tiles, (n_components, count) = len(first) - 1, values.shape
    for tile in range(n_tiles):
        for one in range(0, n_components, 2):
            other = min(one + 1, n_components - 1)
            sum_one = sum_other = full(rows, 0)
            for row in range(np.uint64(first[tile]), np.uint64(first[tile + 1])):
                sum_one = sum_one + load(rows, row) * spread(values, one * count + particle[row])
                sum_other = sum_other + load(rows, row) * spread(
                    values, other * count + particle[row]
                )
            store(out, one * n_tiles + tile, sum_one)
            store(out, other * n_tiles + tile, sum_other)
