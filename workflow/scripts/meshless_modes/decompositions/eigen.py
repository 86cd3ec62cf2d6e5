"""The leading eigenpairs of a symmetric matrix, without paying for the others."""

import numpy as np
from scipy import linalg
from threadpoolctl import threadpool_limits

from meshless_modes.arrays import spans
from meshless_modes.machine import parallel_map, require_memory

# Eigenvalues under this many machine epsilons of the largest are round-off.
ROUND_OFF = 10
# LAPACK is faster once the Krylov space would fill this share of the whole space.
KRYLOV_SHARE = 0.5
GROWTH_BETWEEN_CHECKS = 1.25
TILE_ROWS = 4096


def round_off(dtype: np.dtype) -> float:
    """The share of the largest eigenvalue below which an eigenvalue means nothing."""
    return ROUND_OFF * float(np.finfo(dtype).eps)


def leading_eigenpairs(matrix: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The `count` largest eigenvalues, falling, and their orthonormal vectors, (n, count).

    `matrix` is real and symmetric, (n, n), and may be indefinite. The work is done in its
    precision. The same matrix always gives the same result, on any number of cores.
    """
    count = min(count, len(matrix))
    with threadpool_limits(1):
        return _block_lanczos(matrix, count) or _lapack(matrix, count)


def multiply(matrix: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """matrix @ vectors, in the matrix's precision, on every core if the matrix is large."""
    vectors = vectors.astype(matrix.dtype, copy=False)
    if len(matrix) <= TILE_ROWS:
        return matrix @ vectors
    tiles = spans(len(matrix), TILE_ROWS)
    return np.concatenate(list(parallel_map(lambda rows: matrix[rows] @ vectors, tiles)))


def _lapack(matrix: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    n = len(matrix)
    require_memory(3 * matrix.nbytes, f"finding {count} of {n} modes", "ask for fewer modes")
    values, vectors = linalg.eigh(matrix, driver="evd", check_finite=False)
    return values[::-1][:count].astype(np.float64), np.ascontiguousarray(
        vectors[:, ::-1][:, :count]
    )


def _block_lanczos(matrix: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray] | None:
    """Grow a Krylov space until every wanted residual is small. None where LAPACK should do it."""
    n, dtype = len(matrix), matrix.dtype
    width = int(np.clip(16 * (count // 128), 16, 64))
    check_at, most = 2 * count + 8 * width, int(KRYLOV_SHARE * n)
    if check_at > most:
        return None
    require_memory(
        dtype.itemsize * (check_at * (2 * n + 8 * check_at) + n * count),
        f"finding {count} of {n} modes",
        "ask for fewer modes",
    )
    random = np.random.default_rng(0)
    # Pages that are never written cost no memory.
    basis = np.empty((most + width, n), dtype)
    projected = np.zeros((most + width, most + width), dtype)
    basis[:width] = _orthonormal(random.standard_normal((width, n), dtype), basis[:0], random)
    for size in range(width, most + 1, width):
        block, following = slice(size - width, size), slice(size, size + width)
        recent = slice(max(0, size - 2 * width), size)
        image = multiply(matrix, basis[block].T).T
        projected[block, recent] = image @ basis[recent].T
        image = image - projected[block, recent] @ basis[recent]
        basis[following] = _orthonormal(image, basis[:size], random)
        coupling = (basis[following] @ image.T).astype(np.float64)
        floor = round_off(dtype) * float(np.abs(projected.diagonal()[:size]).max())
        exhausted = size >= count and np.linalg.norm(coupling, 2) <= floor
        if size < check_at and not exhausted:
            continue
        values, vectors = _lapack(projected[:size, :size], count)
        residuals = np.linalg.norm(coupling @ vectors[block], axis=0)
        allowed = np.finfo(dtype).eps ** (2 / 3) * np.abs(values) + floor
        if (residuals <= allowed).all():
            # A block finds at most `width` copies of one eigenvalue, so there may be more.
            spread = values[: max(count - width + 1, 0)] - values[width - 1 :]
            if ((spread <= allowed[width - 1 :]) & (values[width - 1 :] > 100 * floor)).any():
                return None
            return values, multiply(basis[:size].T, vectors)
        check_at = min(int(GROWTH_BETWEEN_CHECKS * size), most - width + 1)
    return None


def _orthonormal(rows: np.ndarray, basis: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Orthonormal rows that span what `rows` add to `basis`, filled up with random directions."""
    rows = linalg.qr(rows.T, mode="economic", check_finite=False)[0].T
    while True:
        rows = rows - (rows @ basis.T) @ basis
        lengths, axes = np.linalg.eigh(rows @ rows.T)
        rows = axes.T @ rows
        lost = lengths < 1e-3
        rows[lost] = random.standard_normal((lost.sum(), rows.shape[1]))
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        # A projection that removes much leaves round-off along the basis, and is repeated.
        if lengths[0] > 0.5:
            return rows
