"""The kriging equations of one patch after another, in compiled loops of float32.

Places have three coordinates and a time, and come 16 to a row. A patch's matrix is stored as panels
of 16 columns, and its right-hand sides are one more panel. `width` components are solved together:
all of them if the covariance ties them, or else one, with a side for each.
"""

from typing import Any

import numpy as np

from meshless_modes.support.compiled import inlined, kernel
from meshless_modes.support.simd import LANES, full, load, spread, store, total

# The columns of the table of eddies, which has a row for each size.
PER_AREA, PER_TIME, VARIANCE, SWIRL = range(4)


@inlined
def _covariance(eddies: np.ndarray, x: Any, y: Any, z: Any, t: Any) -> tuple[Any, Any]:
    """A and S of the covariance A delta_ij + S r_i r_j, at the offset r = (x, y, z) and lag t."""
    area, lag, one = x * x + y * y + z * z, t * t, full(x, 1)
    along = swirl = full(x, 0)
    for at in range(0, eddies.size, 4):
        q = one / (one + area * spread(eddies, at + PER_AREA) + lag * spread(eddies, at + PER_TIME))
        bell = q * q
        bell = bell * bell
        along = along + bell * spread(eddies, at + VARIANCE)
        swirl = swirl + bell * q * spread(eddies, at + SWIRL)
    return along - swirl * area, swirl


@inlined
def _fill(matrix: np.ndarray, places: np.ndarray, eddies: np.ndarray, width: int) -> None:
    """The upper triangle. Particle 16 a + b has its component c in row 16 (a width + c) + b."""
    count, size = places.shape[1], matrix.shape[1]
    tiles = count // LANES
    for tile in range(tiles):
        for other in range(LANES * (tile + 1)):
            x = load(places, tile) - spread(places, other)
            y = load(places, tiles + tile) - spread(places, count + other)
            z = load(places, 2 * tiles + tile) - spread(places, 2 * count + other)
            t = load(places, 3 * tiles + tile) - spread(places, 3 * count + other)
            plain, swirl = _covariance(eddies, x, y, z, t)
            at = tile * width * size + other // LANES * width * LANES + other % LANES
            store(matrix, at, plain + swirl * x * x)
            if width > 1:
                store(matrix, at + LANES, swirl * x * y)
                store(matrix, at + size, swirl * x * y)
                store(matrix, at + size + LANES, plain + swirl * y * y)
            if width > 2:
                store(matrix, at + 2 * LANES, swirl * x * z)
                store(matrix, at + 2 * size, swirl * x * z)
                store(matrix, at + size + 2 * LANES, swirl * y * z)
                store(matrix, at + 2 * size + LANES, swirl * y * z)
                store(matrix, at + 2 * size + 2 * LANES, plain + swirl * z * z)


@inlined
def _finish_row(
    matrix: np.ndarray, scales: np.ndarray, panel: int, row: int, entries: Any, least: float
) -> Any:
    at = panel * matrix.shape[1] + row
    if row // LANES == panel:
        store(matrix, at, entries)
        pivot = matrix[panel, row, row % LANES]
        # A pivot that is all round-off marks a value that the others already imply.
        scales[row] = 1 / np.sqrt(pivot) if pivot > least else 0
    entries = entries * spread(scales, row)
    store(matrix, at, entries)
    return entries


@inlined
def _factorise(matrix: np.ndarray, scales: np.ndarray, least: float) -> None:
    """Cholesky's U in place, four rows at a time, and inv(U^T) times the sides."""
    size = matrix.shape[1]
    for panel in range(len(matrix)):
        first = panel * size
        for row in range(0, min(size, LANES * (panel + 1)), 4):
            a, b = load(matrix, first + row), load(matrix, first + row + 1)
            c, d = load(matrix, first + row + 2), load(matrix, first + row + 3)
            above = row // LANES * size * LANES + row % LANES
            for earlier in range(first, first + row):
                known = load(matrix, earlier)
                a = a - known * spread(matrix, above)
                b = b - known * spread(matrix, above + 1)
                c = c - known * spread(matrix, above + 2)
                d = d - known * spread(matrix, above + 3)
                above += LANES
            a = _finish_row(matrix, scales, panel, row, a, least)
            b = b - a * spread(matrix, above + 1)
            b = _finish_row(matrix, scales, panel, row + 1, b, least)
            c = c - a * spread(matrix, above + 2) - b * spread(matrix, above + LANES + 2)
            c = _finish_row(matrix, scales, panel, row + 2, c, least)
            d = d - a * spread(matrix, above + 3) - b * spread(matrix, above + LANES + 3)
            d = d - c * spread(matrix, above + 2 * LANES + 3)
            _finish_row(matrix, scales, panel, row + 3, d, least)


@inlined
def _substitute_back(matrix: np.ndarray, scales: np.ndarray, side: np.ndarray) -> None:
    size = len(side)
    for panel in range(size // LANES - 1, -1, -1):
        start = LANES * panel
        for row in range(start + LANES - 1, start - 1, -1):
            side[row] *= scales[row]
            for earlier in range(start, row):
                side[earlier] -= matrix[panel, earlier, row - start] * side[row]
        solved = load(side, panel)
        for row in range(start):
            side[row] -= total(load(matrix, panel * size + row) * solved)


@inlined
def _sum_up(
    places: np.ndarray, weights: np.ndarray, eddies: np.ndarray, at: np.ndarray, out: np.ndarray
) -> None:
    """The kriged values at 16 places.

    weights: (3, m). at: (3, 16), at time zero. out: (3, 16).
    """
    count = places.shape[1]
    u = v = w = full(at, 0)
    for other in range(count):
        x = load(at, 0) - spread(places, other)
        y = load(at, 1) - spread(places, count + other)
        z = load(at, 2) - spread(places, 2 * count + other)
        plain, swirl = _covariance(eddies, x, y, z, spread(places, 3 * count + other))
        a, b = spread(weights, other), spread(weights, count + other)
        c = spread(weights, 2 * count + other)
        swirl = swirl * (x * a + y * b + z * c)
        u, v, w = u + plain * a + swirl * x, v + plain * b + swirl * y, w + plain * c + swirl * z
    store(out, 0, u)
    store(out, 1, v)
    store(out, 2, w)


@kernel
def krige(
    places: np.ndarray,
    values: np.ndarray,
    noise: np.ndarray,
    normals: np.ndarray,
    eddies: np.ndarray,
    width: int,
    targets: np.ndarray,
    first_target: np.ndarray,
) -> np.ndarray:
    """The posterior mean at the targets: (n_rows, 3, 16).

    places: (n_patches, 4, m). values: (n_patches, up to 3, m). noise: (n_patches, m).
    normals: (n_patches, width, w). Each of the last w places has less noise along its normal n:
        n n^T is taken off it.
    targets: (n_rows, 3, 16); patch p has the rows from first_target[p] to first_target[p + 1].
    """
    n_patches, n_components, count = values.shape
    size = width * count
    panels = size // LANES
    memory = np.zeros((panels + 1) * size * LANES + LANES, np.float32)
    aligned = np.int64(-memory.ctypes.data % 64) // 4
    matrix = memory[aligned : aligned + len(memory) - LANES].reshape(panels + 1, size, LANES)
    scales, side = np.empty(size, np.float32), np.empty(size, np.float32)
    weights, out = np.zeros((3, count), np.float32), np.empty(targets.shape, np.float32)
    rows = np.arange(count) // LANES * width * LANES + np.arange(count) % LANES
    least = 2e-7 * eddies[:, VARIANCE].sum()
    for patch in range(n_patches):
        _fill(matrix, places[patch], eddies, width)
        for component in range(n_components):
            for particle in range(count):
                row = rows[particle] + component % width * LANES
                matrix[panels, row, component // width] = values[patch, component, particle]
                if component < width:
                    matrix[row // LANES, row, row % LANES] += noise[patch, particle]
        for at in range(normals.shape[2]):
            first = rows[count - normals.shape[2] + at]
            for component in range(width):
                for other in range(component + 1):
                    less = normals[patch, component, at] * normals[patch, other, at]
                    matrix[first // LANES + component, first + other * LANES, first % LANES] -= less
        _factorise(matrix, scales, least)
        for component in range(n_components):
            if component % width == 0:
                for row in range(size):
                    side[row] = matrix[panels, row, component // width]
                _substitute_back(matrix, scales, side)
            for particle in range(count):
                weights[component, particle] = side[rows[particle] + component % width * LANES]
        for row in range(first_target[patch], first_target[patch + 1]):
            _sum_up(places[patch], weights, eddies, targets[row], out[row])
    return out
