"""Kernels for a sparse symmetric matrix in 16 x 16 blocks: assembly, Cholesky, substitution.

`first`, `row` and `direct` are a `Pattern`. Block b is rows 16 b to 16 b + 15 of `blocks`, which
has room for one more block to work in. Nearly all the time goes into `_add_products`.
"""

from typing import Any

import numpy as np

from meshless_modes.support.compiled import inlined, kernel
from meshless_modes.support.simd import (
    LANES,
    dots,
    full,
    load,
    rows_in_registers,
    spread,
    store,
    total,
)

# Adding and removing this rounds tiny entries to zero. Their products would be denormal numbers,
# which many processors handle a hundred times more slowly.
FLUSH = 1e-9


@kernel
def assemble(
    blocks: np.ndarray,
    first: np.ndarray,
    row: np.ndarray,
    direct: np.ndarray,
    design: np.ndarray,
    particle: np.ndarray,
    first_design_row: np.ndarray,
    n_particles: int,
    clear: bool,
) -> None:
    """Add Phi^T Phi, to zero if `clear`. A block sums over the particles that two tiles share."""
    latest = np.full(n_particles, -1, np.int32)
    lefts, rights = np.empty(n_particles + 1, np.int64), np.empty(n_particles + 1, np.int64)
    for column in range(len(first) - 1):
        start = first_design_row[column]
        for at in range(start, first_design_row[column + 1]):
            latest[particle[at]] = at
        for block in range(first[column], first[column + 1]):
            if clear:
                for lane in range(LANES):
                    store(blocks, LANES * block + lane, full(blocks, 0))
            if direct[block]:
                count, tile = np.uint64(0), row[block]
                for at in range(
                    np.uint64(first_design_row[tile]), np.uint64(first_design_row[tile + 1])
                ):
                    right = latest[particle[at]]
                    lefts[count], rights[count] = at, right
                    count += np.uint64(right >= start)
                _add_products(blocks, block, 1, design, lefts, rights, count, 1)


@kernel
def factorise(
    blocks: np.ndarray,
    first: np.ndarray,
    row: np.ndarray,
    ridge: float,
    negligible: float,
    norm: np.ndarray,
) -> int:
    """Replace A by U, where U^T U = A + ridge I, with U's diagonal blocks inverted.

    Terms smaller than `negligible` are left out. `norm`, (n_blocks,), gets the size of each block
    above the diagonal, or zero if it is left out whole. Returns the number of block products done,
    or -1 if the matrix is not positive definite at this precision.
    """
    n_tiles, spare, products = len(first) - 1, LANES * len(row), np.int64(0)
    # By tile: the norm and the first row of its block in the current column.
    norm_here, top_here = np.zeros(n_tiles), np.zeros(n_tiles, np.int64)
    lefts, rights = np.empty(n_tiles + 1, np.int64), np.empty(n_tiles + 1, np.int64)
    zero, flush = full(blocks, 0), full(blocks, FLUSH)
    for column in range(n_tiles):
        for block in range(first[column], first[column + 1]):
            tile, top, count = row[block], LANES * block, np.uint64(0)
            diagonal = first[tile + 1] - 1
            for other in range(np.uint64(first[tile]), np.uint64(diagonal)):
                lefts[count], rights[count] = LANES * np.int64(other), top_here[row[other]]
                count += np.uint64(norm[other] * norm_here[row[other]] > negligible)
            if count:
                _add_products(blocks, block, -1, blocks, lefts, rights, count, LANES)
            products += np.int64(count)
            norm[block] = 0
            if tile == column:
                if not _invert_root(blocks, top, spare, ridge):
                    return -1
            elif _norm(blocks, top) > negligible:
                for lane in range(LANES):
                    store(blocks, spare + lane, load(blocks, top + lane))
                    store(blocks, top + lane, zero)
                lefts[0], rights[0] = LANES * diagonal, spare
                _add_products(blocks, block, 1, blocks, lefts, rights, np.uint64(1), LANES)
                products += 1
                for lane in range(LANES):
                    store(blocks, top + lane, (load(blocks, top + lane) + flush) - flush)
                norm[block] = norm_here[tile] = _norm(blocks, top)
                top_here[tile] = top
        for block in range(first[column], first[column + 1]):
            norm_here[row[block]] = 0
    return int(products)


@kernel
def substitute(
    blocks: np.ndarray, first: np.ndarray, row: np.ndarray, norm: np.ndarray, sides: np.ndarray
) -> None:
    """Solve U^T U x = b in place, for each of `sides`, (n_components, 16 * n_tiles)."""
    n_tiles = len(first) - 1
    for column in range(n_tiles):
        diagonal = first[column + 1] - 1
        for side in range(0, len(sides) * n_tiles, n_tiles):
            rest = load(sides, side + column)
            for block in range(first[column], diagonal):
                if norm[block]:
                    rest = rest - _combine(blocks, block, sides, side + row[block])
            store(sides, side + column, rest)
            store(sides, side + column, _combine(blocks, diagonal, sides, side + column))
    for column in range(n_tiles - 1, -1, -1):
        diagonal = first[column + 1] - 1
        for side in range(0, len(sides) * n_tiles, n_tiles):
            solved = dots(blocks, LANES * diagonal, load(sides, side + column))
            store(sides, side + column, solved)
            for block in range(first[column], diagonal):
                if norm[block]:
                    at = side + row[block]
                    store(sides, at, load(sides, at) - dots(blocks, LANES * block, solved))


@inlined
def _add_products(
    blocks: np.ndarray,
    block: int,
    sign: int,
    source: np.ndarray,
    lefts: np.ndarray,
    rights: np.ndarray,
    count: Any,
    depth: int,
) -> None:
    """Add sign * L^T R to a block, for `count` pairs L and R of `depth` rows of `source`."""
    # As many sums at a time as stay in the registers, which keeps the multipliers busy.
    at_once = min(8, rows_in_registers(blocks))
    for part in range(0, LANES, at_once):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = full(blocks, 0)
        for pair in range(count):
            for step in range(depth):
                right, left = load(source, rights[pair] + step), LANES * (lefts[pair] + step) + part
                s0 = s0 + spread(source, left) * right
                s1 = s1 + spread(source, left + 1) * right
                if at_once > 2:
                    s2 = s2 + spread(source, left + 2) * right
                    s3 = s3 + spread(source, left + 3) * right
                if at_once > 4:
                    s4 = s4 + spread(source, left + 4) * right
                    s5 = s5 + spread(source, left + 5) * right
                    s6 = s6 + spread(source, left + 6) * right
                    s7 = s7 + spread(source, left + 7) * right
        at = LANES * block + part
        for lane, sums in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
            if lane < at_once:
                store(blocks, at + lane, load(blocks, at + lane) + full(blocks, sign) * sums)


@inlined
def _invert_root(blocks: np.ndarray, top: int, spare: int, ridge: float) -> bool:
    """Replace a diagonal block by the inverse of its Cholesky factor, if it has one."""
    for lane in range(LANES):
        blocks[top + lane, lane] += ridge
        store(blocks, spare + lane, full(blocks, 0))
        blocks[spare + lane, lane] = 1
    # The row operations that turn the block into U turn the identity into the inverse of U^T.
    for lane in range(LANES):
        pivot = blocks[top + lane, lane]
        if not pivot > 0:
            return False
        upper, inverse = load(blocks, top + lane), load(blocks, spare + lane)
        for below in range(lane + 1, LANES):
            share = spread(blocks, LANES * (top + lane) + below) * full(blocks, 1 / pivot)
            store(blocks, top + below, load(blocks, top + below) - share * upper)
            store(blocks, spare + below, load(blocks, spare + below) - share * inverse)
        store(blocks, spare + lane, inverse * full(blocks, 1 / np.sqrt(pivot)))
    for lane in range(LANES):
        for other in range(LANES):
            blocks[top + lane, other] = blocks[spare + other, lane]
    return True


@inlined
def _norm(blocks: np.ndarray, top: int) -> float:
    squares = full(blocks, 0)
    for lane in range(LANES):
        squares = squares + load(blocks, top + lane) * load(blocks, top + lane)
    return np.sqrt(total(squares))


@inlined
def _combine(blocks: np.ndarray, block: int, sides: np.ndarray, at: int) -> Any:
    """The rows of a block, summed with row `at` of `sides` as their weights."""
    even = odd = full(blocks, 0)
    for lane in range(0, LANES, 2):
        even = even + load(blocks, LANES * block + lane) * spread(sides, LANES * at + lane)
        odd = odd + load(blocks, LANES * block + lane + 1) * spread(sides, LANES * at + lane + 1)
    return even + odd
