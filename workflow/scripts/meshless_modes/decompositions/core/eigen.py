"""The leading eigenpairs of a symmetric matrix, without paying for the others."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg
from threadpoolctl import threadpool_limits

from meshless_modes.support.arrays import spans
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import parallel_map, require_memory

# Eigenvalues, (count,), falling, and their orthonormal vectors, (n, count).
Eigenpairs = tuple[np.ndarray, np.ndarray]

# Eigenvalues under this many machine epsilons of the largest are round-off.
ROUND_OFF = 10
# LAPACK is faster where the Krylov space would fill more than this share of the whole space.
KRYLOV_SHARE = 0.4
# Up to this size, checking a Krylov space costs less than growing it.
CHEAP_CHECK = 256
TILE_ROWS = 4096


def round_off(dtype: np.dtype) -> float:
    """The share of the largest eigenvalue below which an eigenvalue means nothing."""
    return ROUND_OFF * float(np.finfo(dtype).eps)


def leading_eigenpairs(matrix: np.ndarray, count: int) -> Eigenpairs:
    """The `count` largest eigenvalues, falling, and their orthonormal vectors, (n, count).

    `matrix` is real and symmetric, (n, n), and may be indefinite. The work is done in its
    precision. The same matrix always gives the same result, on any number of cores.
    """
    n, width = len(matrix), int(np.clip(16 * (count // 128), 16, 64))
    with threadpool_limits(1):
        if 2 * count + 8 * width <= KRYLOV_SHARE * n:
            pairs = block_lanczos(partial(multiply, matrix), n, matrix.dtype, count, width, n)
            if pairs is not None:
                return pairs
        return _lapack(matrix, count)


def multiply(matrix: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """matrix @ vectors, in the matrix's precision, on every core if the matrix is large."""
    vectors = vectors.astype(matrix.dtype, copy=False)
    if len(matrix) <= TILE_ROWS:
        return matrix @ vectors
    tiles = spans(len(matrix), TILE_ROWS)
    return np.concatenate(list(parallel_map(lambda rows: matrix[rows] @ vectors, tiles)))


def block_lanczos(
    apply: Callable[[np.ndarray], np.ndarray],
    n: int,
    dtype: np.dtype,
    count: int,
    width: int,
    most: int,
) -> Eigenpairs | None:
    """Grow a seeded Krylov space, `width` vectors at a time, until every residual is small.

    `apply` multiplies (n, width) by the matrix. None if `most` vectors do not settle the answer.
    """
    check_at = 2 * count + 4 * width
    require_memory(
        dtype.itemsize * (2 * check_at + count) * n, f"finding {count} modes", "ask for fewer"
    )
    random = np.random.default_rng(0)
    # Pages that are never written cost no memory.
    basis = np.empty((most, n), dtype)
    basis[:width] = _orthonormal(random.standard_normal((width, n), dtype), basis[:0], random)
    strips, largest = [], 0.0
    for size in range(width, most - width + 1, width):
        block, following = slice(size - width, size), slice(size, size + width)
        recent = basis[max(0, size - 2 * width) : size]
        image = apply(basis[block].T).T
        if not np.isfinite(image).all():
            return None
        strips.append(image @ recent.T)
        image = image - strips[-1] @ recent
        basis[following] = _orthonormal(image, basis[:size], random)
        coupling = (basis[following] @ image.T).astype(np.float64)
        largest = max(largest, float(np.abs(strips[-1]).max()))
        exhausted = size >= count and np.linalg.norm(coupling, 2) <= round_off(dtype) * largest
        if size < check_at and not exhausted:
            continue
        values, vectors = _lapack(_lower_triangle(strips), count)
        floor = round_off(dtype) * max(largest, values[0])
        allowed = np.finfo(dtype).eps ** (2 / 3) * np.abs(values) + floor
        settled = np.sum(np.linalg.norm(coupling @ vectors[block], axis=0) <= allowed)
        if settled == count:
            # A block finds at most `width` copies of one eigenvalue, so there may be more.
            ends = slice(width - 1, None)
            repeated = values[: max(count - width + 1, 0)] - values[ends] <= allowed[ends]
            if (repeated & (values[ends] > 10 * allowed[ends] + 1e3 * floor)).any():
                return None
            return values, multiply(basis[:size].T, vectors)
        if size > CHEAP_CHECK:
            # Even in a flat spectrum, the settled pairs grow about as the square of the size.
            check_at = int(size * np.clip(1.05 * np.sqrt(count / (settled + 1)), 1.1, 1.7))
    return None


def _lapack(matrix: np.ndarray, count: int) -> Eigenpairs:
    """Reads only the lower triangle."""
    require_memory(3 * matrix.nbytes, f"finding {count} modes", "ask for fewer")
    if not np.isfinite(matrix).all():
        raise InputError("the correlation matrix is not finite: look for NaN or huge values")
    values, vectors = linalg.eigh(matrix, driver="evd", check_finite=False)
    leading = slice(None, -count - 1, -1)
    return values[leading].astype(np.float64), np.ascontiguousarray(vectors[:, leading])


def _lower_triangle(strips: list[np.ndarray]) -> np.ndarray:
    """The block tridiagonal matrix whose rows, up to the diagonal, are `strips`."""
    width = len(strips[0])
    matrix = np.zeros((width * len(strips),) * 2, strips[0].dtype)
    for rows, strip in zip(spans(len(matrix), width), strips, strict=True):
        matrix[rows, rows.stop - strip.shape[1] : rows.stop] = strip
    return matrix


def _orthonormal(rows: np.ndarray, basis: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Orthonormal rows that span what `rows` add to `basis`, filled up with random directions."""
    rows = linalg.qr(rows.T, mode="economic", check_finite=False)[0].T
    while True:
        rows = rows - (rows @ basis.T) @ basis
        lengths, axes = np.linalg.eigh(rows @ rows.T)
        rows = axes.T @ rows
        lost = lengths < 1e-5
        rows[lost] = random.standard_normal((lost.sum(), rows.shape[1]))
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        # A projection that removes much leaves round-off along the basis, and is repeated.
        if lengths[0] > 0.5:
            return rows
