"""Binning: the moving average of the particles, at fixed points."""

import numpy as np
from numpy.typing import ArrayLike

from meshless_modes.model.clock import time_weights
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Domain, radius_holding
from meshless_modes.model.particles import Particles
from meshless_modes.model.runs import own_clock
from meshless_modes.model.spaces import PointSpace
from meshless_modes.preparation.screening import screen
from meshless_modes.support.arrays import LazyRows
from meshless_modes.support.compiled import kernel
from meshless_modes.support.errors import InputError, check_positive, point_array
from meshless_modes.support.machine import parallel_map, require_memory
from meshless_modes.support.neighbours import Tiles
from meshless_modes.support.simd import LANES, full, load, store, where_below

POINTS_PER_BIN = 10


def bin_particles(
    particles: Particles,
    points: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    domain: Domain | None = None,
    points_per_bin: float = POINTS_PER_BIN,
    subtract_mean: bool = False,
) -> Field:
    """Average the particles in a disc or ball around each of `points`, (n_points, dim).

    Bins overlap, and one that is empty or in a `Moving` body gives zero.

    weights: (n_points,) cell volumes in any unit; equal by default.
    domain: the region that the particles fill, inferred from them if not given.
    points_per_bin: particles in a bin on average, which sets its radius.
    subtract_mean: take off each bin's mean over the times when it holds a particle.
    """
    particles, domain, left_out = screen(particles, domain)
    space = PointSpace.weighted(point_array(points, particles.dim), weights, domain)
    radius = bin_radius(domain, particles.counts.mean(), points_per_bin)
    lazy = bin_values(particles, space.points, radius, empty=np.nan)
    require_memory(
        2 * lazy.dtype.itemsize * np.prod(lazy.shape, dtype=float),
        f"binning {len(particles)} snapshots at {len(space.points)} points",
        "use fewer snapshots or points, or float32 values",
    )
    values = lazy[:]
    if all(np.isnan(snapshot).all() for snapshot in values):
        raise InputError(
            "no particle is near any of the points: check that both use the same unit of length"
        )
    if domain.moving_bodies:
        clocks = own_clock(particles.times, particles.metadata.runs)
        values[~domain.fluid(space.points, clocks)] = np.nan
    metadata = particles.metadata.after(
        "bin", points_per_bin=points_per_bin, radius=radius, subtract_mean=subtract_mean, **left_out
    )
    mean = None
    if subtract_mean:
        taken = _take_off_mean(values, time_weights(particles.times))
        mean = Field(particles.times[:1], taken[None], space, metadata=metadata)
    for snapshot in values:
        np.nan_to_num(snapshot, copy=False)
    return Field(particles.times, values, space, mean, metadata)


def bin_radius(domain: Domain, n_particles: float, points_per_bin: float = POINTS_PER_BIN) -> float:
    """The radius that holds `points_per_bin` of a snapshot's `n_particles`, on average."""
    check_positive("points_per_bin", points_per_bin)
    return radius_holding(points_per_bin, n_particles, domain)


def bin_values(
    particles: Particles, points: ArrayLike, radius: float, *, empty: float = 0.0
) -> LazyRows:
    """The averages, (n_t, n_points, n_components), typed as the values and made when read."""
    check_positive("radius", radius)
    points = point_array(points, particles.dim)
    if len(points) == 0:
        raise InputError("points is empty: there must be at least one point to bin at")
    tiles = Tiles.of(points, radius)
    shape, dtype = (len(points), particles.n_components), particles.values.rows.dtype

    def read(start: int, stop: int) -> np.ndarray:
        averages = np.empty((stop - start, *shape), dtype)

        def average(at: int) -> None:
            order, places, runs, first_run = tiles.candidates(particles.positions[at])
            values = particles.values[at].take(order, axis=0).astype(np.float64, copy=False)
            geometry = (tiles.members, tiles.lower, tiles.offsets, tiles.axes)
            _average(places, values, runs, first_run, *geometry, float(empty), averages[at - start])

        list(parallel_map(average, range(start, stop)))
        return averages

    return LazyRows((len(particles), *shape), dtype, read)


@kernel
def _average(
    places: np.ndarray,
    values: np.ndarray,
    runs: np.ndarray,
    first_run: np.ndarray,
    members: np.ndarray,
    corners: np.ndarray,
    offsets: np.ndarray,
    axes: tuple[int, ...],
    empty: float,
    averages: np.ndarray,
) -> None:
    """Fill `averages`, (n_points, n_components), 16 points and two components at a time."""
    dim, n_components = len(axes), values.shape[1]
    zero, one = full(offsets, 0), full(offsets, 1)
    sums = np.empty((3, LANES))
    for tile in range(len(members)):
        for first in range(0, n_components, 2):
            second = min(first + 1, n_components - 1)
            count = sum_first = sum_second = zero
            for run in range(first_run[tile], first_run[tile + 1]):
                for particle in range(np.uint64(runs[run, 0]), np.uint64(runs[run, 1])):
                    squared = zero
                    for axis in range(dim):
                        along = full(offsets, places[particle, axis] - corners[tile, axis])
                        gap = along - load(offsets, tile * dim + axis)
                        squared = squared + gap * gap
                    inside = where_below(squared, one, one)
                    count = count + inside
                    sum_first = sum_first + inside * full(offsets, values[particle, first])
                    sum_second = sum_second + inside * full(offsets, values[particle, second])
            store(sums, 0, count)
            store(sums, 1, sum_first)
            store(sums, 2, sum_second)
            for lane in range(LANES):
                point, held = members[tile, lane], sums[0, lane]
                if point < 0:
                    break
                if held > 0:
                    averages[point, first] = sums[1, lane] / held
                    averages[point, second] = sums[2, lane] / held
                else:
                    averages[point, first] = averages[point, second] = empty


def _take_off_mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Turn `values`, NaN in empty bins, into fluctuations in place, and return their mean."""
    total, seen = np.zeros((2, *values.shape[1:]))
    for weight, snapshot in zip(weights, values, strict=True):
        total += weight * np.nan_to_num(snapshot)
        seen += weight * ~np.isnan(snapshot)
    mean = np.divide(total, seen, out=total, where=seen > 0).astype(values.dtype)
    values -= mean
    return mean
