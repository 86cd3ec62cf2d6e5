"""The result of DMD, and how far it describes its record."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from meshless_modes.decompositions.core.modes import Expansion
from meshless_modes.decompositions.dmd.fit import PartTimes
from meshless_modes.support.errors import Choice

# With a larger error, a quarter of the energy is missing.
POOR_ERROR = 0.5
# A wave that holds more than this share of the energy is mostly cancelled by others.
CANCELLING_SHARE = 1.5


@dataclass(eq=False, repr=False, kw_only=True)
class DynamicModes(Expansion):
    """The result of DMD, in falling order of amplitude. Each wave is a conjugate pair of modes,
    side by side, with the positive frequency first.

    eigenvalues: (n_modes,), the factor by which a mode changes in one time step.
    frequencies: (n_modes,), arg(eigenvalue) / (2 pi dt).
    growth_rates: (n_modes,), ln|eigenvalue| / dt.
    amplitudes: (n_modes,), each mode's rms over the record in the best fit to all snapshots.
        The modes are not orthogonal, so their shares of energy need not sum to 1.
    residuals: (n_modes,), from 0 to 1: the rms of what the modes leave of the record along a mode's
        shape, relative to that and the mode together, or to the record there if that is less.
    error: the rms of what all modes leave of the record, over the record's rms.
    steps: (n_t,), as in `PartTimes`. factors: (n_parts, n_modes), each mode's size in each part.
    offset: (n_coefficients, n_components), a steady part that `reconstruct` adds to the mean.
    energies: (n_modes,), the optimised DMD's mean squares, which leave out what `offset` cancels.

    A file of format 1 holds none of the last six.
    """

    kind = "dynamic_modes"

    eigenvalues: np.ndarray
    frequencies: np.ndarray
    growth_rates: np.ndarray
    residuals: np.ndarray | None = None
    error: float | None = None
    steps: np.ndarray | None = None
    factors: np.ndarray | None = None
    offset: np.ndarray | None = None
    energies: np.ndarray | None = None

    def __repr__(self) -> str:
        text = super().__repr__()
        if self.error is None:
            return text
        verdict = ": does not describe the record" if self.doubt else ""
        return f"{text[:-1]}, error {self.error:.2g}{verdict})"

    @property
    def energy_shares(self) -> np.ndarray:
        energies = self.amplitudes**2 if self.energies is None else self.energies
        return energies / self.total_energy

    @property
    def wave_shares(self) -> np.ndarray:
        """`energy_shares`, where each mode of a pair has the share of both."""
        return self.energy_shares * np.where(self.eigenvalues.imag == 0, 1, 2)

    @property
    def doubt(self) -> str | None:
        """Why these modes do not describe the record, as a sentence. None if they do."""
        if self.error is not None and self.error > POOR_ERROR:
            reason = f"its modes rebuild only {max(1 - self.error**2, 0):.0%} of the energy"
        elif (largest := self.wave_shares.max()) > CANCELLING_SHARE:
            reason = f"its modes cancel each other, and one alone has {largest:.0%} of the energy"
        else:
            return None
        return f"This DMD does not describe the record: {reason}"

    @property
    def temporal(self) -> np.ndarray:
        """Powers of the eigenvalues, of unit rms, real and positive at first: (n_t, n_modes)."""
        return self._temporal_at(np.arange(len(self.times)), np.arange(len(self)))

    def reconstruct(
        self, points: ArrayLike, modes: Choice = None, snapshots: Choice = None
    ) -> np.ndarray:
        """The steady part plus the real part of the chosen modes: (n_t, n_points, n_components)."""
        values = super().reconstruct(points, modes, snapshots)
        if self.offset is not None:
            values += self.shapes.space.evaluate(self.offset, points)
        return values

    def _temporal_at(self, snapshots: np.ndarray, modes: np.ndarray) -> np.ndarray:
        steps = np.arange(len(self.times)) if self.steps is None else self.steps
        factors = np.ones((1, len(self))) if self.factors is None else self.factors
        return PartTimes(steps).signals(self.eigenvalues[modes], factors[:, modes], snapshots)
