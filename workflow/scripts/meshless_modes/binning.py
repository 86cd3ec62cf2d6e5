"""Binning: the moving average of the particles, at fixed points."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from meshless_modes.arrays import LazyRows
from meshless_modes.clock import time_weights
from meshless_modes.domains import Domain, ball_measure
from meshless_modes.errors import check_positive, point_array
from meshless_modes.field import Field
from meshless_modes.machine import require_memory
from meshless_modes.particles import Particles
from meshless_modes.screening import screen
from meshless_modes.spaces import PointSpace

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

    Bins overlap, and an empty one gives zero.

    weights: (n_points,) cell volumes in any unit; equal by default.
    domain: the region that the particles fill, inferred from them if not given.
    points_per_bin: particles in a bin on average, which sets its radius.
    subtract_mean: take off each bin's mean over the times when it holds a particle.
    """
    particles, domain, left_out = screen(particles, domain)
    space = PointSpace.weighted(point_array(points, particles.dim), weights, domain)
    radius = bin_radius(domain, particles.counts.mean(), points_per_bin)
    lazy = bin_values(particles, space.points, radius, empty=np.nan if subtract_mean else 0)
    require_memory(
        2 * lazy.dtype.itemsize * np.prod(lazy.shape, dtype=float),
        f"binning {len(particles)} snapshots at {len(space.points)} points",
        "use fewer snapshots or points, or float32 values",
    )
    values = lazy[:]
    metadata = particles.metadata.after(
        "bin", points_per_bin=points_per_bin, radius=radius, subtract_mean=subtract_mean, **left_out
    )
    mean = None
    if subtract_mean:
        taken = _take_off_mean(values, time_weights(particles.times))
        mean = Field(particles.times[:1], taken[None], space, metadata=metadata)
    return Field(particles.times, values, space, mean, metadata)


def bin_radius(domain: Domain, n_particles: float, points_per_bin: float = POINTS_PER_BIN) -> float:
    """The radius that holds `points_per_bin` of a snapshot's `n_particles`, on average."""
    check_positive("points_per_bin", points_per_bin)
    share = points_per_bin * domain.measure / n_particles
    return float((share / ball_measure(1, domain.dim)) ** (1 / domain.dim))


def bin_values(
    particles: Particles, points: ArrayLike, radius: float, *, empty: float = 0.0
) -> LazyRows:
    """The averages, (n_t, n_points, n_components), typed as the values and made as they are read."""
    tree = KDTree(point_array(points, particles.dim))
    shape = (len(particles), tree.n, particles.n_components)

    def average(at: int) -> np.ndarray:
        near = tree.sparse_distance_matrix(
            KDTree(particles.positions[at]), radius, output_type="ndarray"
        )
        counts = np.bincount(near["i"], minlength=tree.n)[:, None]
        sums = [np.bincount(near["i"], one, tree.n) for one in particles.values[at][near["j"]].T]
        return np.where(counts > 0, np.column_stack(sums) / counts.clip(1), empty)

    return LazyRows(
        shape,
        particles.values.rows.dtype,
        lambda start, stop: np.stack([average(at) for at in range(start, stop)]),
    )


def _take_off_mean(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Turn `values`, NaN in empty bins, into fluctuations in place, and return their mean."""
    total, seen = np.zeros((2, *values.shape[1:]))
    for share, snapshot in zip(shares, values, strict=True):
        total += share * np.nan_to_num(snapshot)
        seen += share * ~np.isnan(snapshot)
    mean = np.divide(total, seen, out=total, where=seen > 0).astype(values.dtype)
    for snapshot in values:
        snapshot[:] = np.nan_to_num(snapshot - mean)
    return mean
