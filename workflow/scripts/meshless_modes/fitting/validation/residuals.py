"""What a fit lacks however many tracks it has: the part of its residuals that tracks agree on.

Detail that a basis cannot represent is missing from both halves alike, but stays in the residuals.
Noise stays there too. The product of two tracks' residuals at one place keeps only the former.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from meshless_modes.fitting.validation.holdout import hashed, track_draws
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.checks.quantities import value_scales
from meshless_modes.support.machine import parallel_map

# Rows, over all snapshots, in a cell that counts as one place; and in all the cells that are used.
ROWS_PER_CELL, MOST_ROWS = 16, 200_000
MOST_SERIES = 32
WINSORISED_ABOVE = 0.99  # a quantile: beyond it, a few rows would decide


@dataclass(frozen=True)
class Cells:
    """Equal cubes over a domain, of which a random `share` is used."""

    domain: Domain
    width: float
    share: float

    @classmethod
    def suiting(cls, particles: Particles, domain: Domain) -> Self:
        n_rows = int(particles.counts.sum())
        width = (domain.measure * ROWS_PER_CELL / n_rows) ** (1 / domain.dim)
        return cls(domain, width, MOST_ROWS / n_rows)

    def of(self, points: np.ndarray) -> np.ndarray:
        """The number of each point's cell."""
        low, high = self.domain.bounds
        indices, last = (((at - low) / self.width).astype(int) for at in (points, high))
        return np.ravel_multi_index(tuple(indices.T), last + 1, mode="clip")

    def sample(self, particles: Particles) -> Particles:
        """The particles in the cells that are used, in memory."""
        used = [hashed(self.of(points)) < self.share for points in particles.positions]
        return particles.where(np.concatenate(used)).loaded()


def usual_and_largest(errors: np.ndarray) -> tuple[float, float]:
    """The mean and the largest length of `errors`, (n, n_components), but for the few wildest."""
    lengths = np.linalg.norm(errors, axis=1)
    largest = float(np.quantile(lengths, WINSORISED_ABOVE))
    return float(lengths.clip(max=largest).mean(dtype=float)), largest


def measure_residuals(
    field: Field,
    particles: Particles,
    outliers: Particles | None,
    misfit_sizes: Sequence[float],
) -> dict[str, Any]:
    """More metadata of a field's halves, from the `particles` and `outliers` at the same times.

    An outlier may be a real particle that is hard to fit, so it counts, but for no more than the
    largest of the held-out `misfit_sizes`.

    outlier_misfit: what the outliers add to the mean squared misfit.
    residual_series: (n_refitted, n), the time series of the residuals' POD modes, over
        `value_scales`. Only modes that stand out from chance are kept.
    steady_residual: the mean square of the residuals' time mean.
    """
    assert field.domain is not None
    cells, (usual_misfit, largest_misfit) = Cells.suiting(particles, field.domain), misfit_sizes
    kept = cells.sample(particles)
    residuals = _residuals(field, kept)
    usual, largest = usual_and_largest(residuals)
    # A fit leans towards its own particles, so they show only a part of what it lacks between them.
    leverage = max(usual_misfit / usual, 1) if usual else 1
    parts, added = [kept.with_values(leverage * _capped(residuals, largest))], 0.0
    if outliers is not None and (dropped := cells.sample(outliers)).counts.any():
        misfits = _capped(_residuals(field, dropped), largest_misfit)
        parts.append(dropped.with_values(misfits))
        added = float(np.square(misfits).sum() / len(residuals))

    products = _correlation(parts, cells)
    steady = max(float(products.mean()), 0.0)
    if field.mean is not None:
        products -= products.mean(axis=0)
        products -= products.mean(axis=1, keepdims=True)
    with threadpool_limits(1):
        values, vectors = np.linalg.eigh(products)
    # Chance gives as many negative eigenvalues as positive ones, and as large.
    real = np.flatnonzero(values > abs(values[0]))[-MOST_SERIES:]
    return {
        "outlier_misfit": added,
        "residual_series": vectors[:, real] * np.sqrt(values[real]),
        "steady_residual": steady,
    }


def _residuals(field: Field, particles: Particles) -> np.ndarray:
    """The particles' values less the field's, over `value_scales`: (sum n_i, n_components)."""
    filled = np.flatnonzero(particles.counts).tolist()
    snapshots = field.times.searchsorted(particles.times)
    fits = parallel_map(lambda at: field.evaluate(particles.positions[at], snapshots[at]), filled)
    residuals = particles.values.rows[:] - np.concatenate(list(fits), dtype=float)
    if field.mean is not None:
        residuals -= field.mean.evaluate(particles.positions.rows[:], 0)
    return residuals / value_scales(field.metadata)


def _capped(errors: np.ndarray, largest: float) -> np.ndarray:
    lengths = np.linalg.norm(errors, axis=1, keepdims=True)
    return errors * np.divide(largest, lengths, np.ones_like(lengths), where=lengths > largest)


def _correlation(parts: list[Particles], cells: Cells) -> np.ndarray:
    """The residuals' K, (n_t, n_t), from pairs of rows in one cell and on different tracks."""
    n_t = len(parts[0])
    snapshots = np.concatenate([np.repeat(np.arange(n_t), part.counts) for part in parts])
    residuals = np.concatenate([part.values.rows[:] for part in parts])
    in_first = np.concatenate([track_draws(part) < 1 / 2 for part in parts])
    numbers = np.concatenate([cells.of(part.positions.rows[:]) for part in parts])
    occupied, places = np.unique(numbers, return_inverse=True)
    counts = [np.bincount(places[half], minlength=len(occupied)) for half in (in_first, ~in_first)]

    def means(half: np.ndarray, count: np.ndarray) -> sparse.csr_array:
        """(n_t, n_cells * n_components): each cell counts as much as it has rows."""
        shares = n_t * residuals[half] / np.sqrt(count[places[half], None])
        columns = places[half, None] * shares.shape[1] + np.arange(shares.shape[1])
        rows = np.repeat(snapshots[half], shares.shape[1])
        shape = (n_t, len(occupied) * shares.shape[1])
        return sparse.csr_array((shares.ravel(), (rows, columns.ravel())), shape=shape)

    products = (means(in_first, counts[0]) @ means(~in_first, counts[1]).T).toarray()
    return (products + products.T) / (2 * max(np.sqrt(counts[0] * counts[1]).sum(), 1))
