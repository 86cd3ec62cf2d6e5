"""What every variant of DMD finds: exponentials in time, each with a vector of POD coefficients."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from meshless_modes.decompositions.dmd.exponentials import optimal_amplitudes, unit_powers
from meshless_modes.decompositions.timing.sampling_clock import cut_at, elapsed_steps
from meshless_modes.support.arrays import slabs


@dataclass
class PartTimes:
    """The parts of a record in each of which the modes start anew, such as its runs.

    steps: (n_t,), each snapshot's time from the start of its part, in time steps.
    """

    steps: np.ndarray

    @classmethod
    def of(cls, times: np.ndarray, parts: list[slice], dt: float) -> Self:
        return cls(elapsed_steps(times, parts, dt))

    @cached_property
    def parts(self) -> list[slice]:
        return cut_at(self.steps[1:] == 0)

    @cached_property
    def owners(self) -> np.ndarray:
        """The number of each snapshot's part: (n_t,)."""
        return np.cumsum(self.steps == 0) - 1

    def length(self, part: int) -> int:
        return round(self.steps[self.parts[part]][-1]) + 1

    def signals(self, eigenvalues: np.ndarray, factors: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Each part's `factors` times the eigenvalues' `unit_powers`: (n_rows, n_modes)."""
        signals = np.empty((len(rows), len(eigenvalues)), complex)
        for part in np.unique(owners := self.owners[rows]):
            own = owners == part
            powers = unit_powers(eigenvalues, self.length(part), self.steps[rows[own]])
            signals[own] = powers * factors[part]
        return signals

    def best_factors(
        self, eigenvalues: np.ndarray, vectors: np.ndarray, record: np.ndarray, used: np.ndarray
    ) -> np.ndarray:
        """The factors that fit the snapshots in the mask `used` best: (n_parts, n_modes)."""
        factors = []
        for at, part in enumerate(self.parts):
            rows = slice(None) if used[part].all() else used[part]
            own, steps = record[part][rows], self.steps[part][rows]
            factors.append(optimal_amplitudes(eigenvalues, vectors, own, steps, self.length(at)))
        return np.array(factors)


@dataclass
class DmdFit:
    """A record of POD coefficients as offset + the real part of signals @ vectors.T.

    eigenvalues: (n_modes,), with the upper member of each conjugate pair just before the lower.
    vectors: (n_coefficients, n_modes), of unit length. factors: (n_parts, n_modes).
    """

    part_times: PartTimes
    eigenvalues: np.ndarray
    vectors: np.ndarray
    factors: np.ndarray
    offset: np.ndarray | None = None

    def signals(self, rows: np.ndarray) -> np.ndarray:
        return self.part_times.signals(self.eigenvalues, self.factors, rows)

    def misfit(self, record: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """What is left of these snapshots, (n_rows, n_coefficients)."""
        return self._left(record[rows], self.signals(rows))

    def sizes_and_errors(self, record: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """Each mode's rms and its residual, (n_modes,), and the mean square that is left over."""
        n_t, size = record.shape
        squares, left = np.zeros(len(self.eigenvalues)), np.zeros((size, size))
        for part in slabs((n_t, 8 * len(squares))):
            signals = self.signals(np.arange(part.start, part.stop))
            misfit = self._left(record[part], signals)
            squares += np.vecdot(signals.T, signals.T).real / n_t
            left += misfit.T @ misfit / n_t
        missed, held = self._along(left), self._along(record.T @ record / n_t)
        # Modes that cancel each other are larger than anything in the record, and no truer for it.
        whole = np.minimum(missed + squares, np.maximum(held, missed))
        return np.sqrt(squares), np.sqrt(missed / whole.clip(np.finfo(float).tiny)), left.trace()

    def energies(self, shares: np.ndarray) -> np.ndarray:
        """Each wave's mean square, about its mean if there is an offset, shared by its pair.

        shares: (n_t,), the snapshots' weights in that mean.
        """
        signals = self.signals(np.arange(len(self.part_times.steps)))
        if self.offset is not None:
            signals -= shares @ signals
        # A wave that stands holds more or less than its two modes, unless its periods are whole.
        crossed = (np.mean(signals**2, axis=0) * np.sum(self.vectors**2, axis=0)).real
        crossed[self.eigenvalues.imag == 0] = 0
        return np.mean(np.abs(signals) ** 2, axis=0) + crossed

    def _left(self, snapshots: np.ndarray, signals: np.ndarray) -> np.ndarray:
        pairs = np.ascontiguousarray(self.vectors.conj()).view(np.float64)
        left = snapshots - signals.view(np.float64) @ pairs.T
        return left if self.offset is None else left - self.offset

    def _along(self, covariance: np.ndarray) -> np.ndarray:
        """The mean square along each vector."""
        parts = (np.ascontiguousarray(part) for part in (self.vectors.real, self.vectors.imag))
        return np.sum([np.vecdot(part.T, part.T @ covariance) for part in parts], 0).clip(0)
