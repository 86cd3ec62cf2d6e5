"""The pooled regression as a method, and when it is not worth having."""

import numpy as np

from meshless_modes.fitting.pooled.pool import Pool
from meshless_modes.fitting.rbf.method import RbfMethod
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles

FEWEST_SNAPSHOTS = 32
# Below this held-out error, pooling costs many times more and leaves K as it is.
RESOLVED_ERROR = 0.1
LEAST_GAIN = 0.05  # the share of the held-out error that pooling must remove


class PooledFit(RbfMethod):
    """`pool` holds the particles less `mean`. Learning stops once it cannot reach `rival`."""

    def __init__(
        self, pool: Pool, mean: Field | None, quadrature: str, progress: bool, rival: float = np.inf
    ) -> None:
        self._pool, self.mean = pool, mean
        self._lattice, self._model, error = pool.learn(progress, rival)
        self.basis, _ = self._lattice.basis()
        self.settings = {
            "quadrature": quadrature,
            "functions_per_particle": len(self.basis) / pool.n_particles,
            "pooled_error": error,
        }

    def _fit(self, particles: Particles, snapshots: np.ndarray, progress: bool) -> np.ndarray:
        return self._pool.fit(self._lattice, self._model, particles, snapshots, progress)
