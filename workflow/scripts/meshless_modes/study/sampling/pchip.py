"""Tensor PCHIP, equal to SciPy's `RegularGridInterpolator(method="pchip")`.

PCHIP is not linear in the values, so the order of the axes matters: like SciPy, we interpolate
along the last axis first. A cubic piece depends on four nodes, so a point needs only 4^dim of them.
Points go through in batches, with the batch as the inner loop, which the compiler vectorises.
"""

import numpy as np

from meshless_modes.study.sampling.grid import RectilinearGrid
from meshless_modes.support.compiled import kernel

BATCH = 256


class Pchip:
    """Interpolates values given on a rectilinear grid of any dimension. Beyond it, edges hold."""

    def __init__(self, grid: RectilinearGrid) -> None:
        self._sizes = np.array(grid.shape)
        self._lines = np.stack(
            [np.pad(axis, (0, max(grid.shape) - len(axis))) for axis in grid.axes]
        )
        self._nodes = grid.nodes.ravel()

    def __call__(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """The values at `points`.

        values: (n_nodes, n_components). points: (n, dim). Gives float64 (n, n_components).
        """
        columns = np.ascontiguousarray(values.T, np.float64)
        targets = np.ascontiguousarray(points, np.float64)
        return _interpolate(self._lines, self._sizes, self._nodes, columns, targets)


@kernel
def _interpolate(
    lines: np.ndarray, sizes: np.ndarray, nodes: np.ndarray, columns: np.ndarray, points: np.ndarray
) -> np.ndarray:
    n_points, dim = points.shape
    result = np.empty((n_points, len(columns)))
    cells = np.empty((dim, BATCH), np.int64)
    # For each axis: the widths of the cell before, this cell and the next, then the place in it.
    geometry = np.empty((dim, 4, BATCH))
    stencil = np.empty((4**dim, BATCH), np.int64)
    known, folded = np.empty((4**dim, BATCH)), np.empty((4**dim, BATCH))
    for start in range(0, n_points, BATCH):
        count = min(BATCH, n_points - start)
        stencil[0] = 0
        for axis in range(dim):
            size, coordinates = sizes[axis], points[start : start + count, axis]
            _locate(lines[axis, :size], coordinates, cells[axis], geometry[axis])
            for row in range(4 ** (axis + 1) - 1, -1, -1):
                for at in range(count):
                    line = min(max(cells[axis, at] + row % 4 - 1, 0), size - 1)
                    stencil[row, at] = stencil[row // 4, at] * size + line
        for component in range(len(columns)):
            for row in range(4**dim):
                for at in range(count):
                    known[row, at] = columns[component, nodes[stencil[row, at]]]
            for axis in range(dim - 1, -1, -1):
                for row in range(4**axis):
                    _cubic(known[4 * row : 4 * row + 4], geometry[axis], folded[row], count)
                known, folded = folded, known
            for at in range(count):
                result[start + at, component] = known[0, at]
    return result


@kernel
def _locate(
    line: np.ndarray, coordinates: np.ndarray, cells: np.ndarray, geometry: np.ndarray
) -> None:
    """Each coordinate's cell. A cell beyond the grid's end gets a width of zero."""
    last = len(line) - 2
    pitch = (line[-1] - line[0]) / (last + 1)
    for at, x in enumerate(coordinates):
        cell = min(max(int((x - line[0]) / pitch), 0), last)
        while cell > 0 and x < line[cell]:
            cell -= 1
        while cell < last and x >= line[cell + 1]:
            cell += 1
        cells[at] = cell
        geometry[0, at] = line[cell] - line[max(cell - 1, 0)]
        geometry[1, at] = line[cell + 1] - line[cell]
        geometry[2, at] = line[min(cell + 2, last + 1)] - line[cell + 1]
        geometry[3, at] = min(max((x - line[cell]) / geometry[1, at], 0), 1)


@kernel
def _cubic(known: np.ndarray, geometry: np.ndarray, result: np.ndarray, count: int) -> None:
    """The Hermite cubic between the middle two of four values."""
    for at in range(count):
        before, width, after, t = geometry[0, at], geometry[1, at], geometry[2, at], geometry[3, at]
        secant_before = (known[1, at] - known[0, at]) / before
        secant = (known[2, at] - known[1, at]) / width
        secant_after = (known[3, at] - known[2, at]) / after
        left = _slope(width, secant, before, secant_before, after, secant_after)
        right = _slope(width, secant, after, secant_after, before, secant_before)
        bend = (1 - t) * (left - secant) - t * (right - secant)
        result[at] = known[1, at] + width * t * (secant + (1 - t) * bend)


@kernel
def _slope(
    width: float, secant: float, near: float, near_secant: float, far: float, far_secant: float
) -> float:
    """The slope at one end of a cell. `near` is the cell that shares that end, `far` the other."""
    own, other = 2 * near + width, near + 2 * width
    # Inside the grid: a weighted harmonic mean, and flat at an extremum.
    product = secant * near_secant
    inner = (own + other) * product / (own * near_secant + other * secant) if product > 0 else 0.0
    # At its end: a one-sided estimate from three points, limited so that it keeps the shape.
    outer = ((2 * width + far) * secant - width * far_secant) / (width + far)
    outer = outer if outer * secant > 0 else 0.0
    outer = 3 * secant if abs(outer) > 3 * abs(secant) else outer
    return inner if near > 0 else (outer if far > 0 else secant)
