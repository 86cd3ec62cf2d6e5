"""The result of DMD, and how far it describes its record."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshless_modes.decompositions.core.modes import Expansion, Synthesis
from meshless_modes.decompositions.dmd.fit import PartTimes
from meshless_modes.decompositions.timing.peaks import FEWEST_PERIODS
from meshless_modes.model.grids import with_units
from meshless_modes.support.errors import Choice

# With a larger error, a quarter of the energy is missing.
POOR_ERROR = 0.5
# A wave that holds more than this share of the energy is mostly cancelled by others.
CANCELLING_SHARE = 1.5
# A decay may be larger than the fluctuations that it causes, but not so many times.
CANCELLING_AMPLITUDE = 3
# A doubt about a mode with this share of the energy is a doubt about the result.
LEADING_SHARE = 0.05
# So many waves, each at most this many periods of the record faster than the last, from one that
# is too slow for it, are a Fourier series: they would fit any smooth record.
FOURIER_TERMS, FOURIER_SPACING = 3, 1.25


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
        verdict = (
            ": does not describe the record" if self.misfit else ": in doubt" if self.doubt else ""
        )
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
    def periods(self) -> np.ndarray:
        """How many periods of each mode the record holds, over all its runs: (n_modes,)."""
        part_times = self._part_times
        length = sum(map(part_times.length, range(len(part_times.parts))))
        return np.abs(np.angle(self.eigenvalues)) / (2 * np.pi) * length

    @property
    def mode_doubts(self) -> list[str]:
        """For each mode, why it may be none of the flow's. Empty where there is no such reason."""
        doubts, all_periods = [], self.periods
        in_series = _in_fourier_series(all_periods)
        sizes = self.amplitudes / np.sqrt(self.total_energy)
        for periods, size, share, is_term in zip(
            all_periods, sizes, self.wave_shares, in_series, strict=True
        ):
            if size > CANCELLING_AMPLITUDE:
                doubt = f"its amplitude is {size:.3g} times the record's rms, and mostly cancels"
            elif share > CANCELLING_SHARE:
                doubt = f"it has {share:.0%} of the energy, so other modes cancel it"
            elif 0 < periods < FEWEST_PERIODS:
                doubt = f"the record holds only {periods:.2g} periods of it"
            elif is_term:
                doubt = "its frequency is set by the record's length, as in a Fourier series"
            else:
                doubt = ""
            doubts.append(doubt)
        return doubts

    @property
    def doubt(self) -> str | None:
        """Why these modes may not be the flow's, as a sentence. None if there is no such reason."""
        if doubt := super().doubt or self.misfit:
            return doubt
        leading = np.maximum(self.wave_shares, self.amplitudes**2 / self.total_energy)
        for at, reason in enumerate(self.mode_doubts):
            if reason and leading[at] >= LEADING_SHARE:
                return f"This DMD's mode {at + 1} may be none of the flow's: {reason}"
        return None

    @property
    def temporal(self) -> np.ndarray:
        """Powers of the eigenvalues, of unit rms, real and positive at first: (n_t, n_modes)."""
        return self._temporal_at(np.arange(len(self.times)), np.arange(len(self)))

    @property
    def misfit(self) -> str | None:
        """Why these modes do not describe the record, as a sentence. None if they do."""
        if self.error is not None and self.error > POOR_ERROR:
            reason = f"its modes rebuild only {max(1 - self.error**2, 0):.0%} of the energy"
        elif (largest := self.wave_shares.max()) > CANCELLING_SHARE:
            reason = f"its modes cancel each other, and one alone has {largest:.0%} of the energy"
        else:
            return None
        return f"This DMD does not describe the record: {reason}"

    @property
    def _part_times(self) -> PartTimes:
        return PartTimes(np.arange(len(self.times)) if self.steps is None else self.steps)

    def _synthesis(self, modes: Choice, sample: Callable[[np.ndarray], np.ndarray]) -> Synthesis:
        waves = super()._synthesis(modes, sample)
        steady = 0 if self.offset is None else sample(self.offset)
        return lambda snapshots: waves(snapshots) + steady

    def _own_variables(self, modes: np.ndarray) -> dict[str, Any]:
        unit = self.metadata.time_unit
        variables = self._frequency_variables("mode", self.frequencies[modes])
        variables["growth_rate"] = (
            "mode",
            self.growth_rates[modes],
            with_units(unit and f"1/{unit}"),
        )
        if self.residuals is not None:
            variables["residual"] = "mode", self.residuals[modes]
        return variables

    def _temporal_at(self, snapshots: np.ndarray, modes: np.ndarray) -> np.ndarray:
        factors = np.ones((1, len(self))) if self.factors is None else self.factors
        return self._part_times.signals(self.eigenvalues[modes], factors[:, modes], snapshots)


def _in_fourier_series(periods: np.ndarray) -> np.ndarray:
    """Marks the waves of a series like Fourier's, given how many periods the record holds."""
    waves = np.unique(periods[periods > 0])
    count = 1 + int(np.append(np.diff(waves) > FOURIER_SPACING, True).argmax())
    if count < FOURIER_TERMS or waves[0] >= FEWEST_PERIODS:
        return np.zeros(len(periods), bool)
    return (periods > 0) & (periods <= waves[count - 1])
