"""A planar flow from a stream function, which makes it free of divergence.

The stream function is  steady(x) + damping(x) * (the sum of the eddies' own).  The damping and its
gradient vanish on walls, so that the eddies neither cross a wall nor slip along it.
"""

from collections.abc import Callable, Sequence

import numpy as np

from meshless_modes.study.cases.eddies import Train
from meshless_modes.study.sampling.lazy import lazy_snapshots
from meshless_modes.support.arrays import LazyRows
from meshless_modes.support.compiled import kernel

Scalar = Callable[[np.ndarray, np.ndarray], np.ndarray]

# The step of the central differences, for lengths of order one.
STEP = 1e-6
# An eddy's stream function is (1 - r^2)^4 for r < 1, and this is its steepest slope.
PEAK_SLOPE = 8 / 7**0.5 * (6 / 7) ** 3
STRIP_POINTS = 512


def velocities(
    times: np.ndarray, points: np.ndarray, steady: Scalar, damping: Scalar, trains: Sequence[Train]
) -> LazyRows:
    """The velocity at the points.

    (n_t, n_points, 2), made when read. Each snapshot is made alone, so slicing changes none.
    """
    # Strips across x, each sorted by y: an eddy then covers a few contiguous runs of points.
    by_x = np.argsort(points[:, 0], kind="stable")
    strips = np.split(by_x, range(STRIP_POINTS, len(points), STRIP_POINTS))
    extents = np.array([points[strip[[0, -1]], 0] for strip in strips], np.float32)
    order = np.concatenate([strip[np.argsort(points[strip, 1], kind="stable")] for strip in strips])
    x, y = points[order].T
    fixed = np.array([x, y, *_curl(steady, x, y), damping(x, y), *_curl(damping, x, y)], np.float32)

    def snapshot(at: int) -> np.ndarray:
        eddies = np.concatenate([train.at(times[at]) for train in trains], dtype=np.float32)
        return _velocity(eddies, fixed, extents, order)

    return lazy_snapshots((len(times), len(points), 2), snapshot)


def _curl(function: Scalar, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return (
        (function(x, y + STEP) - function(x, y - STEP)) / (2 * STEP),
        (function(x - STEP, y) - function(x + STEP, y)) / (2 * STEP),
    )


@kernel
def _velocity(
    eddies: np.ndarray, fixed: np.ndarray, extents: np.ndarray, order: np.ndarray
) -> np.ndarray:
    velocity = np.empty((len(order), 2), np.float32)
    sums = np.empty((3, STRIP_POINTS), np.float32)
    for strip in range(len(extents)):
        first = strip * STRIP_POINTS
        x, y = fixed[0, first : first + STRIP_POINTS], fixed[1, first : first + STRIP_POINTS]
        sums[:] = 0
        for at in range(len(eddies)):
            centre, radius = eddies[at, 0], eddies[at, 2]
            if extents[strip, 0] - radius < centre < extents[strip, 1] + radius:
                low = np.searchsorted(y, eddies[at, 1] - eddies[at, 3])
                high = np.searchsorted(y, eddies[at, 1] + eddies[at, 3])
                run = slice(low, high)
                _add_eddy(eddies[at], x[run], y[run], sums[0, run], sums[1, run], sums[2, run])
        for at in range(len(x)):
            point = first + at
            for axis in range(2):
                velocity[order[point], axis] = (
                    fixed[2 + axis, point]
                    + fixed[4, point] * sums[1 + axis, at]
                    + fixed[5 + axis, point] * sums[0, at]
                )
    return velocity


@kernel
def _add_eddy(
    eddy: np.ndarray, x: np.ndarray, y: np.ndarray, stream: np.ndarray, u: np.ndarray, v: np.ndarray
) -> None:
    # Constants in float32 keep the loop in float32, which fills twice as many lanes.
    zero, one, eight = np.float32(0), np.float32(1), np.float32(8)
    centre_x, centre_y, per_x, per_y = eddy[0], eddy[1], one / eddy[2], one / eddy[3]
    peak = eddy[4] * min(eddy[2], eddy[3]) / np.float32(PEAK_SLOPE)
    for at in range(len(x)):
        across_x, across_y = (x[at] - centre_x) * per_x, (y[at] - centre_y) * per_y
        depth = max(one - across_x * across_x - across_y * across_y, zero)
        cube = peak * depth * depth * depth
        stream[at] += cube * depth
        u[at] -= eight * per_y * cube * across_y
        v[at] += eight * per_x * cube * across_x
