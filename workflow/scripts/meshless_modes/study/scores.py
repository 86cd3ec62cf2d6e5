"""How far a field, and its correlation matrix K, are from the gridded record's."""

from dataclasses import replace
from functools import reduce

import numpy as np
from scipy.sparse.linalg import eigsh

from meshless_modes.decompositions.core.eigen import leading_eigenpairs, round_off
from meshless_modes.model.field import Field
from meshless_modes.model.spaces import PointSpace, combine
from meshless_modes.support.arrays import Rows, slabs

SCORED_MODES = (3, 100)


def norms(matrix: np.ndarray) -> dict[str, float]:
    """The spectral and Frobenius norms of a symmetric matrix."""
    squares = sum(np.square(matrix[rows], dtype=float).sum() for rows in slabs(matrix.shape))
    if squares == 0:
        return {"spectral": 0.0, "frobenius": 0.0}
    start = np.random.default_rng(0).standard_normal(len(matrix))
    largest = eigsh(matrix, k=1, v0=start, tol=1e-6, return_eigenvectors=False)
    return {"spectral": abs(float(largest[0])), "frobenius": float(np.sqrt(squares))}


def amplitudes(correlation: np.ndarray) -> dict[str, float | None]:
    """The POD amplitudes that are scored, as `sigma3` and so on. None beyond the numerical rank."""
    values, _ = leading_eigenpairs(correlation, min(max(SCORED_MODES), len(correlation)))
    values = values[values > round_off(correlation.dtype) * values[0]]
    return {
        f"sigma{mode}": float(np.sqrt(values[mode - 1] / len(correlation)))
        if mode <= len(values)
        else None
        for mode in SCORED_MODES
    }


def relative_norms(
    correlation: Rows, reference: Rows, reference_norms: dict[str, float]
) -> dict[str, float]:
    """Each norm of K less the reference, over the same norm of the reference."""
    difference = np.empty(correlation.shape, correlation.dtype)
    for rows in slabs(difference.shape):
        difference[rows] = correlation[rows] - reference[rows]
    return {name: norm / reference_norms[name] for name, norm in norms(difference).items()}


def field_error(field: Field, record: Field) -> float:
    """The L2 error at the record's points, under its cell volumes, over the record's own norm."""
    at_points = field.space.values_at(grid_of(record).points)
    volumes = record.space.metric.data
    wrong = total = 0.0
    for rows in slabs(record.coefficients.shape):
        truth = record.coefficients[rows]
        error = combine(at_points, field.coefficients[rows]) - truth
        wrong += np.einsum("tpc,tpc->p", error, error) @ volumes
        total += np.einsum("tpc,tpc->p", truth, truth) @ volumes
    return float(np.sqrt(wrong / total))


def with_trapezoid_weights(field: Field, grid_shape: list[int]) -> Field:
    """A field on a regular grid, with its boundary nodes weighted by their part of the domain."""
    lines = [np.pad(np.ones(count - 2), 1, constant_values=0.5) for count in grid_shape]
    grid = grid_of(field)
    weights = reduce(np.multiply.outer, lines).ravel() * grid.metric.data
    return replace(field, space=PointSpace.weighted(grid.points, weights, grid.domain))


def grid_of(record: Field) -> PointSpace:
    if not isinstance(record.space, PointSpace):
        raise TypeError("a record's values lie at fixed points")
    return record.space
