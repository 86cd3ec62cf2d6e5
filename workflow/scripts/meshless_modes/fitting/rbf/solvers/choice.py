"""Which solver to try first, and what to fall back on.

The choice depends on the basis, the ridge and the type of the values, never on the machine or on
other snapshots, so that a snapshot's weights are the same however the work is divided.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from meshless_modes.fitting.rbf.basis import KERNEL_POWER, RbfBasis
from meshless_modes.fitting.rbf.solvers.cg import ConjugateGradients
from meshless_modes.fitting.rbf.solvers.cholesky import Cholesky
from meshless_modes.fitting.rbf.solvers.design import Design
from meshless_modes.fitting.rbf.solvers.pattern import Pattern, dissected_tiles
from meshless_modes.model.geometry.domains import ball_measure
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import require_memory, thread_count
from meshless_modes.support.simd import Scratch

ACCURACY = 1e-4  # relative
FLOAT64_ERROR_AT_UNIT_RIDGE = 1e-14
LEAST_RIDGE_FOR_FLOAT32 = 0.005
NEGLIGIBLE_PER_RIDGE = 0.01
LARGEST_FACTOR_BYTES = 2e9
# `ease` is the ridge over the square of the number of functions at a point, and goes as one over
# the condition number. The paper's settings give 1.4e-5, and those of 3D 1e-6.
LEAST_EASE_FOR_FLOAT32 = 8e-7
WEAKEST_COUPLING_PER_EASE = 7

Method = Cholesky | ConjugateGradients


class SnapshotSolver:
    """Call it with positions, (n, dim), and values, (n, n_components), from any number of threads.

    It gives the weights, (n_functions, n_components), in float64.
    """

    def __init__(self, basis: RbfBasis, ridge: float, dtype: DTypeLike, solver: str = "auto"):
        self.basis, self.ridge, self.scratch = basis, float(ridge), Scratch()
        single = np.dtype(dtype) == np.float32
        attainable = np.clip(FLOAT64_ERROR_AT_UNIT_RIDGE / self.ridge, 1e-13, 1e-6)
        self.goal = ACCURACY if single else float(attainable)
        self.quick = _quickest(basis, self.ridge, single, solver)

    @cached_property
    def exact(self) -> Cholesky:
        """The last resort: float64, with nothing left out."""
        return _fitting_in_memory(Cholesky.exact(self.basis))

    def __call__(self, positions: np.ndarray, values: np.ndarray) -> np.ndarray:
        for method in self._methods():
            weights, error = self._attempt(method, positions, values)
            if error <= self.goal:
                break
        if not error <= ACCURACY:
            raise InputError(
                f"ridge={self.ridge:g} is too small for these particles: the weights cannot be "
                "found even in float64. Use a larger ridge"
            )
        return weights

    def _methods(self) -> Iterator[Method]:
        yield self.quick
        if self.quick.dtype == np.float32:
            yield replace(self.quick, dtype=np.dtype(np.float64))
        yield self.exact

    def _attempt(
        self, method: Method, positions: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, float]:
        design = Design.at(positions, method.tiles, method.dtype, self.scratch)
        arranged = design.arrange(values)
        # At unit size, no choice of units can overflow float32 or drown one component in another.
        sizes = np.abs(arranged).max(axis=1, keepdims=True, initial=np.finfo(method.dtype).tiny)
        with np.errstate(over="ignore", invalid="ignore"):
            weights, error = method.minimise(design, arranged / sizes, self.ridge, self.goal)
            return (weights.take(method.tiles.lanes, axis=1) * sizes.astype(np.float64)).T, error


def _quickest(basis: RbfBasis, ridge: float, single: bool, solver: str) -> Method:
    overlap = len(basis) * ball_measure(basis.radius, basis.domain.dim) / basis.domain.measure
    ease = ridge / max(overlap, 1) ** 2
    single &= ridge >= LEAST_RIDGE_FOR_FLOAT32 and ease >= LEAST_EASE_FOR_FLOAT32
    dtype = np.dtype(np.float32 if single else np.float64)

    # Two functions d radii apart couple about as (1 - d²/4)^10: the weakest pairs are left out.
    weakest = min(WEAKEST_COUPLING_PER_EASE * ease, 1e-3)
    reach = 2 * np.sqrt(1 - weakest ** (1 / (2 * KERNEL_POWER)))
    tiles = dissected_tiles(basis.centres, basis.radius, reach)
    if solver != "cg":
        negligible = NEGLIGIBLE_PER_RIDGE * min(ridge, 0.1)
        direct = Cholesky(tiles, Pattern.of(tiles, reach), dtype, negligible)
        # CG takes about ease^-1/2 steps, in each of which a tile costs as much as a block here.
        cheaper = len(direct.pattern) * np.sqrt(ease) < len(tiles)
        if solver == "cholesky" or (cheaper and direct.n_bytes < LARGEST_FACTOR_BYTES):
            return _fitting_in_memory(direct)
    return ConjugateGradients(tiles, dtype)


def _fitting_in_memory(factor: Cholesky) -> Cholesky:
    require_memory(
        factor.n_bytes * thread_count(),
        f"a Cholesky factor of {len(factor.tiles.lanes)} functions for each thread",
        "raise the ridge or points_per_centre, or lower OMP_NUM_THREADS",
    )
    return factor
