"""The inner loops. Every value is a row of `simd`, whose lanes are the instants or modes in time.

Dense Hartley transforms take the place of FFTs. They skip the nodes outside the domain, need no
round sizes, and work on one plane at a time, which stays in the cache.
"""

import numpy as np

from meshless_modes.support import simd
from meshless_modes.support.compiled import inlined, kernel

# Row starts, columns and entries of a sparse matrix.
Sparse = tuple[np.ndarray, np.ndarray, np.ndarray]
# Where in an array some columns start, and the rows from one entry of a column to the next.
Columns = tuple[np.ndarray, int, int]
BLOCK = 4  # pairs of results that are summed at once, so an axis needs twice as many


@kernel
def _transform(table: np.ndarray, source: Columns, target: Columns, n_columns: int) -> None:
    """table: (m / 2, n / 2, 2), cosines and sines. Each axis is symmetric about its middle."""
    (values, start, stride), (results, first, step) = source, target
    half_m, half_n, _ = table.shape
    for column in range(n_columns):
        low, high = start + column, start + column + (2 * half_n - 1) * stride
        for block in range(0, half_m, BLOCK):
            row = min(block, half_m - BLOCK)
            c0 = c1 = c2 = c3 = s0 = s1 = s2 = s3 = simd.full(values, 0)
            for k in range(half_n):
                one, other = (
                    simd.load(values, low + k * stride),
                    simd.load(values, high - k * stride),
                )
                even, odd, at = one + other, one - other, 2 * (row * half_n + k)
                c0, s0 = c0 + simd.spread(table, at) * even, s0 + simd.spread(table, at + 1) * odd
                at += 2 * half_n
                c1, s1 = c1 + simd.spread(table, at) * even, s1 + simd.spread(table, at + 1) * odd
                at += 2 * half_n
                c2, s2 = c2 + simd.spread(table, at) * even, s2 + simd.spread(table, at + 1) * odd
                at += 2 * half_n
                c3, s3 = c3 + simd.spread(table, at) * even, s3 + simd.spread(table, at + 1) * odd
            for at, (c, s) in enumerate(((c0, s0), (c1, s1), (c2, s2), (c3, s3))):
                simd.store(results, first + column + (row + at) * step, c + s)
                simd.store(results, first + column + (2 * half_m - 1 - row - at) * step, c - s)


@kernel
def along_axis(table: np.ndarray, values: np.ndarray, results: np.ndarray, n_blocks: int) -> None:
    """Transform the middle axis: (n_blocks, n, width) rows to (n_blocks, m, width) rows."""
    m, n = 2 * table.shape[0], 2 * table.shape[1]
    width = len(values) // (n_blocks * n)
    for block in range(n_blocks):
        source, target = (values, block * n * width, width), (results, block * m * width, width)
        _transform(table, source, target, width)


@kernel
def multiply(matrix: Sparse, first_row: int, values: np.ndarray, results: np.ndarray) -> None:
    """Some rows of a sparse product."""
    starts, columns, entries = matrix
    for row in range(len(results)):
        total = simd.full(values, 0)
        for at in range(starts[first_row + row], starts[first_row + row + 1]):
            total = total + simd.spread(entries, at) * simd.load(values, columns[at])
        simd.store(results, row, total)


@kernel
def add_transposed(matrix: Sparse, first_row: int, values: np.ndarray, sums: np.ndarray) -> None:
    """Add the transpose of `multiply` to `sums`."""
    starts, columns, entries = matrix
    for row in range(len(values)):
        value = simd.load(values, row)
        for at in range(starts[first_row + row], starts[first_row + row + 1]):
            added = simd.load(sums, columns[at]) + simd.spread(entries, at) * value
            simd.store(sums, columns[at], added)


@kernel
def penalise_residual(
    to_nodes: np.ndarray,
    to_waves: np.ndarray,
    terms: np.ndarray,
    weights: np.ndarray,
    dim: int,
    scratch: np.ndarray,
) -> float:
    """Half the weighted sum of the momentum equation's squared residual.

    terms: (m_0, n_lines, n_terms) rows, still waves along the first axis: the velocity, the linear
        terms and the vorticity. They are replaced by the gradient with respect to them.
    weights: (n_lines, n_0) rows, the roots of the weights.
    """
    n_0, n_terms = 2 * len(to_nodes), 2 * dim + dim * (dim - 1) // 2
    n_lines = len(weights) // n_0
    stride, total, zero = n_lines * n_terms, 0.0, simd.full(terms, 0)
    for line in range(n_lines):
        _transform(to_nodes, (terms, line * n_terms, stride), (scratch, 0, n_terms), n_terms)
        for node in range(n_0):
            at, weight = node * n_terms, simd.load(weights, line * n_0 + node)
            u, v, w = simd.load(scratch, at), simd.load(scratch, at + 1), zero
            a, b, c = simd.load(scratch, at + dim), simd.load(scratch, at + dim + 1), zero
            xy, xz, yz = simd.load(scratch, at + 2 * dim), zero, zero
            if dim == 3:
                w, c = simd.load(scratch, at + 2), simd.load(scratch, at + 5)
                xz, yz = simd.load(scratch, at + 7), simd.load(scratch, at + 8)
            a = weight * (a - v * xy - w * xz)
            b = weight * (b + u * xy - w * yz)
            c = weight * (c + u * xz + v * yz)
            total += simd.total(a * a + b * b + c * c)
            a, b, c = weight * a, weight * b, weight * c
            simd.store(scratch, at, b * xy + c * xz)
            simd.store(scratch, at + 1, c * yz - a * xy)
            simd.store(scratch, at + dim, a)
            simd.store(scratch, at + dim + 1, b)
            simd.store(scratch, at + 2 * dim, b * u - a * v)
            if dim == 3:
                simd.store(scratch, at + 2, zero - a * xz - b * yz)
                simd.store(scratch, at + 5, c)
                simd.store(scratch, at + 7, c * u - a * w)
                simd.store(scratch, at + 8, c * v - b * w)
        _transform(to_waves, (scratch, 0, n_terms), (terms, line * n_terms, stride), n_terms)
    return total / 2


@kernel
def gather(stencils: tuple[np.ndarray, ...], weights: np.ndarray, values: np.ndarray) -> None:
    """A spline's values, (dim, n), from its `weights`, (n_nodes, dim) rows."""
    order, first, steps, factors, instants, in_time = stencils
    dim, zero = len(values), simd.full(weights, 0)
    for at in range(len(order)):
        u = v = w = zero
        for line in range(len(steps)):
            across, start = _line_factor(factors, at, line), dim * (first[at] + steps[line])
            for k in range(4):
                factor = simd.full(weights, across * factors[at, dim - 1, k])
                u = u + factor * simd.load(weights, start + k * dim)
                v = v + factor * simd.load(weights, start + k * dim + 1)
                if dim == 3:
                    w = w + factor * simd.load(weights, start + k * dim + 2)
        now = simd.load(in_time, instants[at])
        values[0, order[at]], values[1, order[at]] = simd.total(now * u), simd.total(now * v)
        if dim == 3:
            values[2, order[at]] = simd.total(now * w)


@kernel
def spread(stencils: tuple[np.ndarray, ...], sums: np.ndarray, values: np.ndarray) -> None:
    """Add the transpose of `gather` to `sums`."""
    order, first, steps, factors, instants, in_time = stencils
    dim, n = values.shape
    for at in range(len(order)):
        now, own = simd.load(in_time, instants[at]), order[at]
        u, v = now * simd.spread(values, own), now * simd.spread(values, own + n)
        w = now * simd.spread(values, own + (dim - 1) * n)
        for line in range(len(steps)):
            across, start = _line_factor(factors, at, line), dim * (first[at] + steps[line])
            for k in range(4):
                factor, row = simd.full(sums, across * factors[at, dim - 1, k]), start + k * dim
                simd.store(sums, row, simd.load(sums, row) + factor * u)
                simd.store(sums, row + 1, simd.load(sums, row + 1) + factor * v)
                if dim == 3:
                    simd.store(sums, row + 2, simd.load(sums, row + 2) + factor * w)


@inlined
def _line_factor(factors: np.ndarray, at: int, line: int) -> float:
    if factors.shape[1] == 2:
        return factors[at, 0, line]
    return factors[at, 0, line >> 2] * factors[at, 1, line & 3]
