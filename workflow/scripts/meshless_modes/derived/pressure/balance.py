"""The momentum equation at one instant, solved for the pressure.

The gradient that a fitted flow implies has a curl, which the true one has not. That curl is all
error, so its local size says where to trust the gradient, and the integral goes round the rest.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import scipy

from meshless_modes.derived.pressure.integration import integrate
from meshless_modes.derived.pressure.lattice import Lattice

CURL_WIDTH = 1.2  # in nodes, over which the squared curl is averaged
LARGE_WIDTH = 2  # in nodes, over which a field is averaged to leave its large scales
LEAST_WEIGHT = 1e-6
# Beyond the fluid the pressure only has to go on smoothly, and must not act back on it.
OUTSIDE_WEIGHT = 1e-3


@dataclass
class Balance:
    """A flow on a lattice, and its pressure over the density, without the hydrostatic part.

    velocity, rate: (dim, *shape), the second being the first's derivative in time at a fixed place.
    fluid: (*shape,). buoyancy: (dim, *shape), an acceleration.
    stresses: (dim, dim, *shape), Reynolds', if the flow is a mean.
    """

    lattice: Lattice
    viscosity: float
    fluid: np.ndarray
    velocity: np.ndarray
    rate: np.ndarray
    buoyancy: np.ndarray | float = 0.0
    stresses: np.ndarray | None = None

    @cached_property
    def shear(self) -> np.ndarray:
        """The velocity's derivative along each axis: (dim axes, dim components, *shape)."""
        lattice = self.lattice
        return np.array([lattice.derivative(self.velocity, axis) for axis in range(lattice.dim)])

    @cached_property
    def steady_terms(self) -> np.ndarray:
        """All that the pressure's gradient balances but `rate`: (dim, *shape)."""
        total = np.zeros(self.velocity.shape) + self.buoyancy
        for axis, slopes in enumerate(self.shear):
            stress = self.viscosity * slopes
            if self.stresses is not None:
                stress -= self.stresses[axis]
            total += self.lattice.derivative(stress, axis) - self.velocity[axis] * slopes
        return total

    @cached_property
    def gradient(self) -> np.ndarray:
        """That which the equation asks of the pressure: (dim, *shape)."""
        return self.steady_terms - self.rate

    @cached_property
    def weights(self) -> np.ndarray:
        """How far to trust `gradient`, at most 1: (*shape,)."""
        slope, gradient = self.lattice.derivative, self.gradient
        pairs = combinations(range(self.lattice.dim), 2)
        curls = np.array([slope(gradient[i], j) - slope(gradient[j], i) for i, j in pairs])
        variances = scipy.ndimage.gaussian_filter(np.square(curls).sum(axis=0), CURL_WIDTH)
        usual = np.median(variances[self.fluid]) or 1.0
        weights = (usual / (usual + variances)).clip(LEAST_WEIGHT)
        return np.where(self.fluid, weights, OUTSIDE_WEIGHT * weights)

    @cached_property
    def pressure(self) -> np.ndarray:
        return integrate(self.lattice, self.gradient, self.weights)

    def remainder(self, gradient: np.ndarray) -> np.ndarray:
        """The part of a vector, (dim, *shape), that is no gradient."""
        lattice = self.lattice
        integral = integrate(lattice, gradient, self.weights)
        return gradient - np.array([lattice.derivative(integral, at) for at in range(lattice.dim)])

    def large_square(self, values: np.ndarray) -> float:
        """The weighted mean square of the large scales. Any leading axes are summed.

        The pressure is an integral, so errors at the scale of the nodes hardly reach it.
        """
        shares, axes = self.weights * self.lattice.volumes, range(-self.lattice.dim, 0)
        large = scipy.ndimage.gaussian_filter(values * np.sqrt(shares), LARGE_WIDTH, axes=axes)
        return float(np.square(large).sum() / shares.sum())

    def variance(self, values: np.ndarray) -> float:
        """Of a scalar over the fluid."""
        return float(np.cov(values[self.fluid], aweights=self.lattice.volumes[self.fluid], ddof=0))
