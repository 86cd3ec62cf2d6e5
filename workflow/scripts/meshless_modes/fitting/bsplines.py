"""Cubic B-splines on a lattice, at many particles: their sums, and least squares with them."""

from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Self

import numpy as np
import scipy

from meshless_modes.model.splines import DEGREE, knots_of
from meshless_modes.support.compiled import inlined, kernel

STEPS = 8


@dataclass(frozen=True)
class Stencils:
    """The B-splines that reach each particle. The last axis is kept apart, to be the inner loop.

    first: (n,), the lowest of their flat indices. steps: (4^(dim - 1),), from it to each line.
    factors: (n, dim, 4), their values along each axis.
    """

    shape: tuple[int, ...]
    first: np.ndarray
    steps: np.ndarray
    factors: np.ndarray

    @classmethod
    def at(cls, lines: tuple[np.ndarray, ...], points: np.ndarray) -> Self:
        shape = tuple(map(len, lines))
        first, factors = np.zeros(len(points), np.int64), np.empty((len(points), len(lines), 4))
        for axis, line in enumerate(lines):
            along = points[:, axis].astype(np.float64).clip(line[0], line[-1])
            first = first * len(line) + _de_boor(knots_of(line), along, factors, axis)
        strides = [prod(shape[axis + 1 :]) * np.arange(4) for axis in range(len(lines) - 1)]
        return cls(shape, first, np.array(list(map(sum, product(*strides))), np.int64), factors)

    def gather(self, weights: np.ndarray) -> np.ndarray:
        """The spline at the particles: (*shape, n_components) -> (n, n_components)."""
        values = np.zeros((len(self.first), weights.shape[-1]))
        flat = np.ascontiguousarray(weights, np.float64).reshape(-1, values.shape[1])
        _exchange(self.first, self.steps, self.factors, flat, values, False)
        return values

    def spread(self, values: np.ndarray) -> np.ndarray:
        """The transpose of `gather`."""
        sums = np.zeros((prod(self.shape), values.shape[1]))
        _exchange(self.first, self.steps, self.factors, sums, np.ascontiguousarray(values), True)
        return sums.reshape(*self.shape, -1)

    def least_squares(self, values: np.ndarray, ridge: float) -> np.ndarray:
        """The weights, near enough, of a ridge regression. `ridge` counts in particles.

        Conjugate gradients, preconditioned by the inverse for an even seeding of the same density.
        """
        counts = self.spread(np.ones((len(values), 1)))
        scale = (counts + ridge) ** -0.5
        inverses = [
            self._inverse_overlap(axis, ridge / counts.mean()) for axis in range(len(self.shape))
        ]

        def precondition(vector: np.ndarray) -> np.ndarray:
            vector = vector * scale
            for axis, inverse in enumerate(inverses):
                vector = np.moveaxis(np.tensordot(inverse, vector, (1, axis)), 0, axis)
            return vector * scale

        def curvature(flat: np.ndarray) -> np.ndarray:
            return self.spread(self.gather(flat.reshape(sums.shape))).ravel() + ridge * flat

        sums = self.spread(values)
        square, operator = (sums.size, sums.size), scipy.sparse.linalg.LinearOperator
        solved, _ = scipy.sparse.linalg.cg(
            operator(square, curvature, dtype=float),
            sums.ravel(),
            maxiter=STEPS,
            M=operator(square, lambda flat: precondition(flat.reshape(sums.shape)), dtype=float),
        )
        return solved.reshape(sums.shape)

    def _inverse_overlap(self, axis: int, ridge: float) -> np.ndarray:
        """Of the B-splines along one axis, each scaled to a unit sum over the particles."""
        count, factors = self.shape[axis], self.factors[:20_000, axis]
        indices = self.first[:20_000, None] // prod(self.shape[axis + 1 :]) % count + np.arange(4)
        starts = 4 * np.arange(len(factors) + 1)
        design = scipy.sparse.csr_array(
            (factors.ravel(), indices.ravel(), starts), (len(factors), count)
        )
        roots = np.sqrt(design.sum(axis=0) + 1e-9)
        overlap = (design.T @ design).toarray() / np.outer(roots, roots)
        return np.linalg.inv(overlap + (0.1 + ridge) * np.eye(count))


@kernel
def _de_boor(knots: np.ndarray, along: np.ndarray, factors: np.ndarray, axis: int) -> np.ndarray:
    """Fill in one axis of `factors`. Gives the index of the first B-spline at each place."""
    spans = np.minimum(np.searchsorted(knots, along, "right") - 1, len(knots) - DEGREE - 2)
    for particle, span in enumerate(spans):
        factors[particle, axis, 0] = 1
        for degree in range(1, DEGREE + 1):
            carried = 0.0
            for at in range(degree):
                lower, upper = knots[span + at + 1 - degree], knots[span + at + 1]
                share = factors[particle, axis, at] / (upper - lower)
                factors[particle, axis, at] = carried + share * (upper - along[particle])
                carried = share * (along[particle] - lower)
            factors[particle, axis, degree] = carried
    return spans - DEGREE


@inlined
def _line_factor(factors: np.ndarray, particle: int, line: int) -> float:
    factor = 1.0
    for axis in range(factors.shape[1] - 2, -1, -1):
        factor *= factors[particle, axis, line & 3]
        line >>= 2
    return factor


@kernel
def _exchange(
    first: np.ndarray,
    steps: np.ndarray,
    factors: np.ndarray,
    weights: np.ndarray,
    values: np.ndarray,
    to_lattice: bool,
) -> None:
    """Add the spline of `weights` to `values`, or the transpose of that to `weights`."""
    last = factors.shape[1] - 1
    for particle in range(len(first)):
        a, b = factors[particle, last, 0], factors[particle, last, 1]
        c, d = factors[particle, last, 2], factors[particle, last, 3]
        for line in range(len(steps)):
            factor, at = (
                _line_factor(factors, particle, line),
                np.uint64(first[particle] + steps[line]),
            )
            second, third, fourth = at + np.uint64(1), at + np.uint64(2), at + np.uint64(3)
            for part in range(values.shape[1]):
                if to_lattice:
                    value = factor * values[particle, part]
                    weights[at, part] += a * value
                    weights[second, part] += b * value
                    weights[third, part] += c * value
                    weights[fourth, part] += d * value
                else:
                    value = a * weights[at, part] + b * weights[second, part]
                    value += c * weights[third, part] + d * weights[fourth, part]
                    values[particle, part] += factor * value
