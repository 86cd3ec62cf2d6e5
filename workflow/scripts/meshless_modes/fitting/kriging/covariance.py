"""The covariance of a flow: eddies of four sizes, each with its own strength and lifetime.

Along its own direction, a velocity in eddies of size l and lifetime T is correlated as
(1 + r²/l² + t²/T²)^-4, in a frame that moves with the local flow. Their sum is smooth below the
smallest size, and follows a power law above it, as turbulence does.
"""

from dataclasses import dataclass

import numpy as np

from meshless_modes.support.hdf5 import Stored
from meshless_modes.support.kinds import passing

POWER = 4  # the solver has it built in
SIZES = 2.5 ** np.arange(4)
ABSENT = 1e12  # the nugget of a place that no particle fills
# Nuggets at a wall: one that leaves a component free, and the least that float32 tells from it.
FREE, LEAST_AT_WALL = 10.0, 1e-5


@passing
@dataclass
class Covariance(Stored):
    """Kriging's hyperparameters.

    length: the size of the smallest eddies, in the unit of the positions.

    roughness: the Hurst exponent: an eddy's rms grows as this power of its size.
    noise: the variance of a particle's own error, over that of the smallest eddies.
    lifetime: of the smallest eddies, in lags between the frames that are used.
    solenoidal: 1 is free of divergence, and 0 has independent components. A plane through
        isotropic turbulence has 1/2.
    stretch: the anisotropy: the eddies' length along each axis, relative to `length`.
    level: the share of a patch's mean value that is flow. It is 0 for pure noise.
    trend: whether a patch's linear trend is taken off as well, which makes linear flows exact.
    wall_noise: as `noise`, for the velocity across a wall, and along one without slip. It is large
        where the boundary layer is thinner than the smallest eddies. Empty if walls are ignored.
    """

    kind = "covariance"

    length: float
    roughness: float
    noise: float
    lifetime: float
    solenoidal: float
    stretch: tuple[float, ...]
    level: float = 1.0
    trend: bool = False
    wall_noise: tuple[float, ...] = ()

    def eddies(self) -> np.ndarray:
        """The solver's table, for places in units of `length` and variances that sum to 1."""
        variances = SIZES ** (2 * self.roughness)
        variances /= variances.sum()
        swirl = self.solenoidal * 2 * POWER / max(len(self.stretch) - 1, 1) / SIZES**2
        lifetimes = self.lifetime * SIZES ** (2 / 3)  # Kolmogorov's scaling
        return np.column_stack([SIZES**-2, lifetimes**-2, variances, variances * swirl]).astype(
            "f4"
        )

    @property
    def nugget(self) -> float:
        """The noise in those units. The floor is what a factorisation in float32 needs."""
        return self.noise / self._total + 2e-6

    @property
    def wall_nuggets(self) -> np.ndarray:
        """Across a wall, along one without slip, and along one with it."""
        across, along = (np.array(self.wall_noise) / self._total).clip(LEAST_AT_WALL, FREE)
        return np.array([across, max(across, along), FREE])

    @property
    def _total(self) -> float:
        return float(np.sum(SIZES ** (2 * self.roughness)))
