"""The fixed basis: functions (1 - r²/c²)^5 of one radius c, at Halton centres."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from scipy import sparse

from meshless_modes.fitting.options import POINTS_PER_CENTRE
from meshless_modes.model.geometry.domains import Domain, radius_holding
from meshless_modes.support.errors import InputError, check_positive
from meshless_modes.support.hdf5 import Stored

KERNEL_POWER = 5
POINTS_PER_FUNCTION = 40
FEWEST_PARTICLES = 10


def usual_points_per_function(dim: int) -> float:
    """The paper's 40. In 3D it takes 150 for a function to span as many centres along a line."""
    return POINTS_PER_FUNCTION if dim < 3 else 150


def check_particle_count(n_particles: float) -> None:
    if n_particles < FEWEST_PARTICLES:
        raise InputError(
            f"a snapshot has {n_particles:.3g} particles on average, "
            f"and a regression needs at least {FEWEST_PARTICLES}"
        )


@dataclass(eq=False)
class RbfBasis(Stored):
    """Radial functions of one radius.

    centres: (n_functions, dim), sorted along the domain's longest axis. radius: c.
    """

    kind = "rbf_basis"

    centres: np.ndarray
    radius: float
    domain: Domain

    @classmethod
    def place(
        cls,
        domain: Domain,
        n_particles: float,
        points_per_centre: float = POINTS_PER_CENTRE,
        points_per_function: float | None = None,
    ) -> Self:
        """The basis for snapshots of `n_particles` on average, spread over `domain`."""
        if points_per_function is None:
            points_per_function = usual_points_per_function(domain.dim)
        check_positive("points_per_centre", points_per_centre)
        check_positive("points_per_function", points_per_function)
        check_particle_count(n_particles)
        # The unscrambled sequence starts on the corner of the box.
        sequence = scipy.stats.qmc.Halton(domain.dim, scramble=False).fast_forward(1)
        centres = domain.fill(max(1, round(n_particles / points_per_centre)), sequence.random)
        lower, upper = domain.bounds
        order = np.argsort(centres[:, np.argmax(upper - lower)], kind="stable")
        return cls(centres[order], radius_holding(points_per_function, n_particles, domain), domain)

    def __len__(self) -> int:
        return len(self.centres)

    def values_at(self, points: np.ndarray) -> sparse.csr_array:
        """Every function at `points`, (n_points, dim): (n_points, n_functions)."""
        pairs, closeness = self._overlaps(points)
        return sparse.csr_array((closeness**KERNEL_POWER, pairs), shape=(len(points), len(self)))

    def derivatives_at(self, points: np.ndarray) -> list[sparse.csr_array]:
        """For each axis, the derivative of `values_at` along it, per unit of length."""
        pairs, closeness = self._overlaps(points)
        slope = -2 * KERNEL_POWER / self.radius**2 * closeness ** (KERNEL_POWER - 1)
        offsets = points[pairs[0]] - self.centres[pairs[1]]
        shape = (len(points), len(self))
        return [sparse.csr_array((slope * along, pairs), shape=shape) for along in offsets.T]

    def _overlaps(self, points: np.ndarray) -> tuple[tuple[np.ndarray, np.ndarray], np.ndarray]:
        """The (point, function) pairs within the radius, and 1 - r²/c² for each."""
        near = scipy.spatial.KDTree(points).sparse_distance_matrix(
            scipy.spatial.KDTree(self.centres), self.radius, output_type="ndarray"
        )
        return (near["i"], near["j"]), 1 - (near["v"] / self.radius) ** 2
