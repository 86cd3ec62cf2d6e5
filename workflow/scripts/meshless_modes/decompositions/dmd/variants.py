"""The variants of DMD: their checks, their POD basis and their fit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from meshless_modes.decompositions.core.correlation import correlation_of
from meshless_modes.decompositions.core.truncation import Truncation
from meshless_modes.decompositions.dmd.cross_validation import CrossValidation, held_out
from meshless_modes.decompositions.dmd.fit import DmdFit, PartTimes
from meshless_modes.decompositions.dmd.optimised import Optimiser
from meshless_modes.decompositions.dmd.standard import (
    SnapshotPairs,
    count_pairs,
    pair_starts,
    reduce,
)
from meshless_modes.decompositions.timing.periodogram import coherent_parts
from meshless_modes.decompositions.timing.sampling_clock import (
    SamplingClock,
    require_steps,
    step_of,
)
from meshless_modes.model.field import Field
from meshless_modes.support.arrays import Rows
from meshless_modes.support.errors import InputError

# Also the fewest POD modes that are stacked with their delays, or fitted by exponentials.
LARGEST_DEFAULT_RANK = 200


@dataclass
class Solution:
    """A fit and the POD basis that it is in.

    record, to_pod: as `reduce` gives them. total: the field's mean square.
    """

    fit: DmdFit
    dt: float
    record: np.ndarray
    to_pod: np.ndarray
    total: float
    settings: dict[str, Any]


@dataclass
class Problem:
    """The arguments of `dmd`. `truncation` holds its `energy`."""

    field: Field
    correlation: Rows | None
    truncation: Truncation
    rank: int | None
    delays: int | None
    short: bool

    def standard(self) -> Solution:
        field, delays, n_t = self.field, self.delays or 0, len(self.field)
        # Pairs of velocity fields do give its map, though only at their own short step.
        runs = field.metadata.runs
        clock = SamplingClock.of(field.times, runs, "The standard DMD", takes_pairs=True)
        count = count_pairs(clock, delays)
        if (self.rank or 0) > count:
            stacked = f" with {delays} delays" if delays else ""
            raise InputError(
                f"rank is {self.rank}, but the record allows at most {count}: it has that many "
                f"pairs of consecutive snapshots{stacked}"
            )
        default = count if self.truncation.energy else min((count + 1) // 2, LARGEST_DEFAULT_RANK)
        truncation = replace(self.truncation, count=self.rank or default)
        if clock.is_the_record and count == n_t - 1:
            # The pairs are the record itself, so its own POD is the basis, and K gives the map.
            record, to_pod, total = self._reduce(truncation, without_last=not self.short)
            pairs = SnapshotPairs.of(record, field.times, clock)
            fit = pairs.fit(record[1:].T @ to_pod[:-1], None, np.ones(n_t, bool))
            return Solution(fit, clock.dt, record, to_pod, total, _standard_settings(clock, 0))
        record, to_pod, total = self._reduce(self._wide(truncation.count))
        fit = self._propagate(SnapshotPairs.of(record, field.times, clock), delays, truncation)
        return Solution(fit, clock.dt, record, to_pod, total, _standard_settings(clock, delays))

    def fitted(self, *, compare: bool) -> Solution:
        """The optimised DMD, or with `compare` whichever variant predicts best."""
        times, runs, n_t = self.field.times, self.field.metadata.runs, len(self.field)
        require_steps(times, runs, "DMD")
        clock = None
        try:
            clock = SamplingClock.of(times, runs, "DMD with delays")
            count_pairs(clock, self.delays or 0)
        except InputError:
            # The optimised DMD does without an even clock, but delays need one.
            if self.delays:
                raise
        dt = clock.dt if clock else step_of(times, runs)
        part_times = PartTimes.of(times, coherent_parts(times, runs), dt)
        offset, longest = self.field.mean is not None, int(np.bincount(part_times.owners).max())
        # One snapshot fixes the amplitudes, and one more the steady part.
        spent = 2 if offset else 1
        most = longest - spent
        if not compare and (self.rank or 1) > most:
            raise InputError(
                f"the optimised DMD of rank {self.rank or 1} needs {(self.rank or 1) + spent} "
                f"snapshots in one run, and the longest has {longest}"
            )
        record, to_pod, total = self._reduce(self._wide(self.rank or 0))
        pairs = SnapshotPairs.of(record, times, clock) if clock else None
        optimiser = Optimiser(record, part_times, np.ones(n_t, bool), offset)
        limit = replace(self.truncation, count=self.rank or LARGEST_DEFAULT_RANK, energy=None)
        if self.truncation.energy:
            # A wave that stands is one POD mode, and two of DMD.
            shares = np.cumsum(np.mean(record**2, axis=0)) / total
            needed = 1 + int(np.sum(shares < self.truncation.energy - limit.noise))
            limit.count = min(limit.count, 2 * needed)
        settings: dict[str, Any] = {"variant": "optimised", "delays": 0}
        best = None
        if compare or self.rank is None:
            used = ~held_out(clock.parts if clock else part_times.parts)
            rank = self.rank and limit.count
            training, compared = replace(optimiser, used=used), pairs if compare else None
            squares = self.field.mean_squares()
            best = CrossValidation(training, compared, squares, limit, rank, self.delays).best()
            if best is None and compare:
                return self.standard()
        if best is None:
            rank = limit.count if self.rank else min(2, most)
            fit = optimiser.of_rank(rank, self._guess(pairs, replace(limit, count=rank)))
        elif best.rates is not None:
            fit = optimiser.finished(best.rates)
        elif pairs is not None:
            fit = self._propagate(pairs, best.delays, replace(limit, count=best.rank))
            settings = _standard_settings(pairs.clock, best.delays)
        if best is not None:
            settings["chosen_by"] = "next snapshot" if best.one_step else "held-out snapshots"
            settings["held_out_error"] = best.error**0.5
        return Solution(fit, dt, record, to_pod, total, settings)

    def _wide(self, rank: int) -> Truncation:
        count = min(max(rank, LARGEST_DEFAULT_RANK), len(self.field))
        return replace(self.truncation, count=count, energy=None)

    def _reduce(
        self, truncation: Truncation, *, without_last: bool = False
    ) -> tuple[np.ndarray, np.ndarray, float]:
        products, n_t = correlation_of(self.field, self.correlation), len(self.field)
        record, to_pod = reduce(products, n_t, truncation, without_last=without_last)
        return record, to_pod, products.trace() / n_t

    def _propagate(self, pairs: SnapshotPairs, delays: int, truncation: Truncation) -> DmdFit:
        starts = pair_starts(pairs.clock, delays)
        matrix, basis = pairs.propagator(starts, delays, truncation, short=self.short)
        return pairs.fit(matrix, basis, np.ones(len(self.field), bool))

    def _guess(self, pairs: SnapshotPairs | None, truncation: Truncation) -> np.ndarray | None:
        """The standard DMD's eigenvalues, with enough delays to show waves that stand."""
        if pairs is None:
            return None
        delays = -(-2 * truncation.count // pairs.record.shape[1]) - 1 or 1
        if len(starts := pair_starts(pairs.clock, delays)) < truncation.count:
            return None
        return np.linalg.eigvals(pairs.propagator(starts, delays, truncation)[0]).astype(complex)


def _standard_settings(clock: SamplingClock, delays: int) -> dict[str, Any]:
    """No pair holds a frame that was lost, so none counts as filled in."""
    return {"variant": "standard", "delays": delays, **clock.counts, "filled": 0}
