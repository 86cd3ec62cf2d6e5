"""The force on a body at one instant, from the momentum that crosses surfaces around it.

A control volume here is soft: its weight falls smoothly from 1 to 0 across a shell, which averages
many sharp ones. For a flow without divergence, the momentum inside is the moment of the flux
through the surface, so nothing is needed from the boundary layer, where a fit is at its worst.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from meshless_modes.derived.pressure.balance import Balance
from meshless_modes.derived.pressure.lattice import Lattice, edge_ends

# Where each shell starts and ends, as shares of the room around the body.
SHELLS = ((0.0, 0.4), (0.15, 0.55), (0.3, 0.7), (0.45, 0.85), (0.6, 1.0))
# That room ends at any other boundary, and at the larger of these from the body.
REACH_IN_RADII, REACH_IN_CELLS = 6, 12
FEWEST_CELLS = 3  # between the body and anything else


@dataclass
class ControlVolumes:
    """Those around the `body`, which marks nodes. `others` marks all else that is not fluid."""

    lattice: Lattice
    body: np.ndarray
    others: np.ndarray

    @cached_property
    def spanned(self) -> list[int]:
        """The axes along which the body runs from face to face, as a cylinder through a volume."""
        axes = range(self.lattice.dim)
        return [at for at in axes if all(self.body.take(end, at).any() for end in (0, -1))]

    @cached_property
    def _outside(self) -> np.ndarray:
        """Marks the nodes that no control volume may hold."""
        marks = self.others.copy()
        for axis in set(range(self.lattice.dim)) - set(self.spanned):
            np.moveaxis(marks, axis, 0)[[0, -1]] = True
        return marks

    @cached_property
    def fit(self) -> bool:
        if not self.body.any() or len(self.spanned) > self.lattice.dim - 2:
            return False
        gaps = scipy.ndimage.distance_transform_edt(~self._outside)[self.body]
        return bool(gaps.min() >= FEWEST_CELLS)

    @cached_property
    def weights(self) -> list[np.ndarray]:
        """Those of each control volume at the nodes, 1 in the body."""
        lattice = self.lattice
        near, far = (lattice.distances(marks) for marks in (self.body, self._outside))
        cell = lattice.volumes[self.body].mean() ** (1 / lattice.dim)
        radius = np.delete(np.ptp(lattice.positions[:, self.body], axis=1), self.spanned).max() / 2
        reach = max(REACH_IN_RADII * radius, REACH_IN_CELLS * cell)
        places = near / np.minimum(near + far, reach)
        ramps = (((places - start) / (stop - start)).clip(0, 1) for start, stop in SHELLS)
        return [np.cos(np.pi / 2 * ramp) ** 2 for ramp in ramps]

    def forces(self, balance: Balance) -> np.ndarray:
        """Over the density, and less the inertia of the fluid that the body displaces.

        One for each control volume: (n_volumes, dim).
        """
        lattice, velocity = self.lattice, balance.velocity
        centre = lattice.positions[:, self.body].mean(axis=1)
        arms = (lattice.positions.T - centre).T
        found = np.zeros((len(self.weights), lattice.dim))
        for axis in range(lattice.dim):
            # What enters the control volume through a unit area whose outward normal is this axis.
            flux = balance.viscosity * (balance.shear[axis] + balance.shear[:, axis])
            flux -= velocity * velocity[axis] + arms * balance.rate[axis]
            flux[axis] -= balance.pressure
            if balance.stresses is not None:
                flux -= balance.stresses[axis]
            flux *= lattice.sections[axis]
            midway = lattice.midway(flux, axis)
            for force, weights in zip(found, self.weights, strict=True):
                force += np.tensordot(midway, np.subtract(*edge_ends(weights, axis)), lattice.dim)
                if axis in self.spanned:
                    ends = (flux * weights * balance.fluid).take([0, -1], axis + 1)
                    force += np.diff(ends, axis=axis + 1).reshape(lattice.dim, -1).sum(axis=1)
        return found

    def shares(self, balance: Balance) -> np.ndarray:
        """What each control volume counts for, as the inverse of its variance: (n_volumes,)."""
        lattice, variances = self.lattice, np.zeros(len(self.weights))
        for axis, section in enumerate(lattice.sections):
            spreads = np.add(*edge_ends(1 / balance.weights, axis)) * section / lattice.steps[axis]
            variances += [np.vdot(np.diff(one, axis=axis) ** 2, spreads) for one in self.weights]
        return 1 / variances / (1 / variances).sum()
