"""The standard DMD: the linear map from each frame, with its delays, to the next."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from meshless_modes.decompositions.core.correlation import Correlation, Factored
from meshless_modes.decompositions.core.truncation import Truncation
from meshless_modes.decompositions.dmd.fit import DmdFit, PartTimes
from meshless_modes.decompositions.timing.resampling import interpolation
from meshless_modes.decompositions.timing.sampling_clock import ANY_TIMES, SamplingClock
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import require_memory


def reduce(
    products: Correlation, n_t: int, truncation: Truncation, *, without_last: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The record in a POD basis, Psi Sigma, and the weights that sum snapshots into that basis,
    Psi / Sigma, both (n_t, rank). The basis may come from all snapshots but the last.
    """
    used = products.part(slice(-1)) if without_last else products
    values, vectors = truncation.apply(used.leading, used.trace)
    to_pod = np.zeros((n_t, len(values)))
    np.divide(vectors, np.sqrt(values), out=to_pod[: len(vectors)])
    record = to_pod * values
    if without_last:
        record[-1] = products.column(-1) @ to_pod
    return record, to_pod


def pair_starts(clock: SamplingClock, delays: int, usable: np.ndarray | None = None) -> np.ndarray:
    """The frames that begin delays + 2 in a row, all measured, `usable` and in one segment."""
    good = ~clock.filled if usable is None else ~clock.filled & usable[clock.nearest]
    owners = np.repeat(np.arange(len(clock.segments)), clock.lengths)
    bad, starts = np.cumsum([0, *~good]), np.arange(len(good) - delays - 1)
    ends = starts + delays + 1
    return starts[(bad[ends + 1] == bad[starts]) & (owners[ends] == owners[starts])]


def count_pairs(clock: SamplingClock, delays: int) -> int:
    if not (count := len(pair_starts(clock, delays))):
        raise InputError(
            f"DMD with {delays} delays needs {delays + 2} snapshots in a row, without a gap and "
            f"in one run, and the record has none. {ANY_TIMES}"
        )
    return count


def part_times_of(times: np.ndarray, clock: SamplingClock) -> PartTimes:
    """The modes start anew in each segment."""
    if clock.is_the_record:
        return PartTimes(np.concatenate([np.arange(float(length)) for length in clock.lengths]))
    return PartTimes.of(times, clock.parts, clock.dt)


@dataclass
class SnapshotPairs:
    """A record of POD coefficients, (n_t, size), and the same at its clock's frames."""

    record: np.ndarray
    frames: np.ndarray
    clock: SamplingClock
    part_times: PartTimes

    @classmethod
    def of(cls, record: np.ndarray, times: np.ndarray, clock: SamplingClock) -> Self:
        frames = record if clock.is_the_record else interpolation(times, clock, record) @ record
        return cls(record, frames, clock, part_times_of(times, clock))

    def stacked(self, starts: np.ndarray, delays: int) -> np.ndarray:
        """Each frame beside the `delays` that follow it: (n_starts, (delays + 1) * size)."""
        size = 32 * len(starts) * (delays + 1) * self.frames.shape[1]
        require_memory(size, f"DMD with {delays} delays", "use fewer")
        return self.frames[starts[:, None] + np.arange(delays + 1)].reshape(len(starts), -1)

    def propagator(
        self, starts: np.ndarray, delays: int, truncation: Truncation, *, short: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The map in a POD basis of the stacked frames, (rank, rank), and that basis as columns.

        The leading rows and columns of the map are the map of a lower rank.
        """
        sources = np.union1d(starts, starts + 1) if short else starts
        stacked = self.stacked(sources, delays)
        _, to_pod = reduce(Factored(stacked), len(stacked), truncation)
        basis = stacked.T @ to_pod
        following = self.stacked(starts + 1, delays) @ basis
        return following.T @ to_pod[np.searchsorted(sources, starts)], basis

    def fit(self, matrix: np.ndarray, basis: np.ndarray | None, used: np.ndarray) -> DmdFit:
        """The map's modes, with the amplitudes that fit the snapshots in the mask `used`."""
        eigenvalues, vectors = (part.astype(complex) for part in np.linalg.eig(matrix))
        if basis is not None:
            vectors = basis[: self.record.shape[1]] @ vectors
            vectors /= np.linalg.norm(vectors, axis=0).clip(np.finfo(float).tiny)
        factors = self.part_times.best_factors(eigenvalues, vectors, self.record, used)
        return DmdFit(self.part_times, eigenvalues, vectors, factors)
