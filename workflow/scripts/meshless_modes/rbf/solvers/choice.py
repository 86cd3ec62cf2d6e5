"""Which solver to try first, and what to fall back on.

The choice depends on the basis, the ridge and the type of the values, never on the machine or on
other snapshots, so that a snapshot's weights are the same however the work is divided.
"""

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from meshless_modes.domains import ball_measure
from meshless_modes.errors import InputError
from meshless_modes.machine import require_memory, thread_count
from meshless_modes.rbf.basis import KERNEL_POWER, RbfBasis
from meshless_modes.rbf.solvers.cg import ConjugateGradients
from meshless_modes.rbf.solvers.cholesky import Cholesky
from meshless_modes.rbf.solvers.design import Design
from meshless_modes.rbf.solvers.pattern import dissected_tiles
from meshless_modes.simd import Scratch

ACCURACY = 1e-4  # of the weights, relative; the field is closer still
# The next four are in terms of `ease`: the ridge over the square of the functions at a point, which
# is about one over the condition number. The paper's settings give 1.4e-5.
LEAST_EASE_FOR_FLOAT32 = 2e-7
WEAKEST_COUPLING_PER_EASE = 7
FLOAT64_ERROR_AT_UNIT_EASE = 1e-17
CG_STEPS_AT_UNIT_EASE = 1.0
NEGLIGIBLE_PER_RIDGE = 0.01
LARGEST_FACTOR_BYTES = 2e9


class SnapshotSolver:
    """Call it with positions, (n, dim), and values, (n, n_components), from any number of threads.

    It gives the weights, (n_functions, n_components), in float64.
    """

    def __init__(self, basis: RbfBasis, ridge: float, dtype: DTypeLike, solver: str = "auto"):
        self.basis, self.ridge, self.scratch = basis, float(ridge), Scratch()
        overlap = len(basis) * ball_measure(basis.radius, basis.domain.dim) / basis.domain.measure
        ease = self.ridge / max(overlap, 1) ** 2
        single = np.dtype(dtype) == np.float32
        self.goal = ACCURACY if single else np.clip(FLOAT64_ERROR_AT_UNIT_EASE / ease, 1e-14, 1e-6)
        working = np.dtype(np.float32 if single and ease > LEAST_EASE_FOR_FLOAT32 else np.float64)

        # Two functions d radii apart couple about as (1 - d²/4)^10: the weakest are left out.
        weakest = min(WEAKEST_COUPLING_PER_EASE * ease, 1e-3)
        reach = 2 * np.sqrt(1 - weakest ** (1 / (2 * KERNEL_POWER)))
        tiles = dissected_tiles(basis.centres, basis.radius, reach)
        self.quick: Cholesky | ConjugateGradients = ConjugateGradients(tiles, working)
        if solver != "cg":
            direct = Cholesky.plan(
                tiles, reach, working, NEGLIGIBLE_PER_RIDGE * min(self.ridge, 0.1)
            )
            # A block of the factor costs about as much as a tile does in one step of CG.
            cheaper = len(direct.pattern) < len(tiles) * CG_STEPS_AT_UNIT_EASE / np.sqrt(ease)
            if solver == "cholesky" or (cheaper and direct.n_bytes < LARGEST_FACTOR_BYTES):
                self.quick = _fitting_in_memory(direct)

    @cached_property
    def exact(self) -> Cholesky:
        """The fallback: float64, with nothing left out."""
        tiles = dissected_tiles(self.basis.centres, self.basis.radius, 2)
        return _fitting_in_memory(Cholesky.plan(tiles, 2, np.float64))

    def __call__(self, positions: np.ndarray, values: np.ndarray) -> np.ndarray:
        weights, error = self._attempt(self.quick, positions, values)
        if not error <= self.goal:
            weights, error = self._attempt(self.exact, positions, values)
        if not error <= ACCURACY:
            raise InputError(
                f"ridge={self.ridge:g} is too small for these particles: the weights cannot be "
                "found even in float64. Use a larger ridge"
            )
        return weights

    def _attempt(
        self, method: Cholesky | ConjugateGradients, positions: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, float]:
        design = Design.at(positions, method.tiles, method.dtype, self.scratch)
        arranged = design.arrange(values)
        # At unit size, no choice of units can overflow float32 or drown one component in another.
        sizes = np.abs(arranged).max(axis=1, keepdims=True, initial=np.finfo(method.dtype).tiny)
        with np.errstate(over="ignore", invalid="ignore"):
            weights, error = method.minimise(design, arranged / sizes, self.ridge, self.goal)
            return (weights.take(method.tiles.lanes, axis=1) * sizes.astype(np.float64)).T, error


def _fitting_in_memory(factor: Cholesky) -> Cholesky:
    require_memory(
        factor.n_bytes * thread_count(),
        f"a Cholesky factor of {len(factor.tiles.lanes)} functions for each thread",
        "raise the ridge or points_per_centre, or lower OMP_NUM_THREADS",
    )
    return factor
