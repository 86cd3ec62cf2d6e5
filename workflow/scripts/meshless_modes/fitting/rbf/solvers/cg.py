"""The iterative solver, for 3D bases whose factor would be large: conjugate gradients."""

from dataclasses import dataclass

import numpy as np
import scipy

from meshless_modes.fitting.rbf.solvers.design import Design
from meshless_modes.support.neighbours import Tiles

MOST_ITERATIONS = 20_000


@dataclass(frozen=True)
class ConjugateGradients:
    """Needs no memory beyond the design matrix. Its steps grow as one over the ridge's root."""

    tiles: Tiles
    dtype: np.dtype

    def minimise(
        self, design: Design, values: np.ndarray, ridge: float, goal: float
    ) -> tuple[np.ndarray, float]:
        """The weights, and their relative error as the last pass saw it."""
        sides = design.transposed_times(values)

        def apply(flat: np.ndarray) -> np.ndarray:
            weights = flat.reshape(sides.shape)
            return (design.transposed_times(design.times(weights)) + ridge * weights).ravel()

        # All components advance together, which reads the design matrix once for all of them.
        operator = scipy.sparse.linalg.LinearOperator(
            (sides.size, sides.size), apply, dtype=self.dtype
        )
        weights = np.zeros_like(sides)
        # A rough pass finds the size of the weights. The next brings the residual over the ridge,
        # which bounds their error, below the goal. The last checks what rounding has left.
        limit = 1e-3 * float(np.linalg.norm(sides))
        for _ in range(3):
            step, unfinished = scipy.sparse.linalg.cg(
                operator, sides.ravel(), rtol=0, atol=limit, maxiter=MOST_ITERATIONS
            )
            if unfinished:
                return weights, np.inf
            step = step.reshape(sides.shape)
            weights += step
            sides, floor = design.imbalance(values, weights, ridge)
            sizes = np.linalg.norm(weights, axis=1)
            sizes[sizes == 0] = np.inf
            limit = goal * ridge * float(sizes.min())
        return weights, max(float((np.linalg.norm(step, axis=1) / sizes).max()), floor)
