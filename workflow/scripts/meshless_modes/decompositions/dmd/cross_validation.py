"""The hyperparameters of DMD (rank, delays and variant), chosen by cross-validation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from meshless_modes.decompositions.core.truncation import Truncation
from meshless_modes.decompositions.dmd.optimised import LARGEST_GREEDY_RANK, Optimiser
from meshless_modes.decompositions.dmd.standard import SnapshotPairs, pair_starts

HELD_SHARE = 0.2
# Blocks, because a lone snapshot of a smooth record is told by its neighbours, whatever the fit.
HELD_BLOCKS = 4
RANKS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 100, 140, 200)
DELAYS = (0, 1, 3, 7, 15)
WIDEST_STACK = 1000
# The search for a rank ends after so many that gain less than GAIN of the squared error.
PATIENCE, GAIN = 6, 0.02
# Noise damps the standard DMD's modes, so it must leave under this share of the other's error.
CLEARLY_BETTER = 0.8
# Modes that leave more of the held-out energy than this predict nothing.
NO_SKILL = 0.9


@dataclass
class Candidate:
    """One choice of the hyperparameters, and how well it predicts.

    errors: each held-out snapshot's squared error, over their mean square.
    rates: of an optimised fit. `one_step` says that each snapshot was predicted from the last.
    """

    variant: str
    rank: int
    delays: int
    errors: np.ndarray
    rates: np.ndarray | None = None
    one_step: bool = False

    @property
    def error(self) -> float:
        return float(self.errors.mean())


def held_out(parts: list[slice]) -> np.ndarray:
    """A mask of the snapshots to hide, (n_t,). Every part keeps its first, and most of the rest."""
    held = np.zeros(parts[-1].stop, bool)
    for at, part in enumerate(parts):
        length = part.stop - part.start
        if length < 2 / HELD_SHARE:
            held[part.stop - 1] = length > 3 or (length > 1 and at % 3 == 1)
            continue
        blocks = min(-(-HELD_BLOCKS * length // len(held)), int(HELD_SHARE * length))
        size = round(HELD_SHARE * length / blocks)
        for block in range(blocks):
            start = part.start + int((block + 0.6) * length / blocks)
            held[start : start + size] = True
    return held


@dataclass
class CrossValidation:
    """Fits to the training snapshots, scored on the held-out ones.

    squares: (n_t,), each snapshot's mean square, of which the POD coefficients hold a part.
    `rank` and `delays` are None where they are to be chosen. `truncation` bounds the rank.
    """

    optimiser: Optimiser
    pairs: SnapshotPairs | None
    squares: np.ndarray
    truncation: Truncation
    rank: int | None
    delays: int | None

    def best(self) -> Candidate | None:
        """The simplest fit that is as good as the best. None if no snapshot can be spared."""
        if not self.squares[~self.optimiser.used].any():
            return None
        standard = list(self._standard())
        best = self._simplest(list(self._optimised()))
        plain = self._simplest([one for one in standard if not one.one_step])
        if plain and (best is None or plain.error + self._round_off < CLEARLY_BETTER * best.error):
            best = plain
        # No sum of exponentials follows turbulence for long, but a map still tells the next step.
        stepwise = self._simplest([one for one in standard if one.one_step])
        if stepwise and (best is None or best.error > NO_SKILL > stepwise.error):
            return stepwise
        return best

    def _simplest(self, candidates: list[Candidate]) -> Candidate | None:
        candidates = [one for one in candidates if np.isfinite(one.error)]
        if not candidates:
            return None
        best = min(candidates, key=lambda one: one.error)

        def as_good(one: Candidate) -> bool:
            chance = 0.0
            if len(one.errors) == len(best.errors):
                chance = np.std(one.errors - best.errors) / np.sqrt(len(best.errors))
            slack = min(float(chance), best.error) + GAIN * best.error
            return one.error <= best.error + slack + self._round_off

        return min(filter(as_good, candidates), key=lambda one: (one.rank, one.delays))

    @property
    def _round_off(self) -> float:
        return max(2 * self.truncation.noise, 1e-12)

    def _errors(self, misfit: np.ndarray, rows: np.ndarray) -> np.ndarray:
        beyond = (self.squares[rows] - np.sum(self.optimiser.record[rows] ** 2, axis=1)).clip(0)
        return (np.sum(misfit**2, axis=1) + beyond) / self.squares[rows].mean()

    def _optimised(self) -> Iterator[Candidate]:
        optimiser, rows = self.optimiser, np.flatnonzero(~self.optimiser.used)
        longest = np.bincount(optimiser.part_times.owners[optimiser.used]).max()
        supported = 2 * longest // 3 - (1 if optimiser.offset else 0)
        most = min(LARGEST_GREEDY_RANK, self.truncation.count, supported)
        if self.delays or (self.rank or 1) > most:
            return
        leading = replace(optimiser, record=optimiser.record[:, :LARGEST_GREEDY_RANK])
        best, best_rank = np.inf, 0
        for rank, fit in zip(range(1, most + 1), leading.projection.fits_by_rank(), strict=False):
            if self.rank not in (None, rank):
                continue
            errors = self._errors(optimiser.fit(fit.rates).misfit(optimiser.record, rows), rows)
            yield Candidate("optimised", rank, 0, errors, fit.rates)
            # Gains add up, so that many weak waves are found as well as a few strong ones.
            if errors.mean() < (1 - GAIN) * best:
                best, best_rank = errors.mean(), rank
            if rank >= best_rank + PATIENCE or best < self._round_off:
                return

    def _standard(self) -> Iterator[Candidate]:
        if (pairs := self.pairs) is None:
            return
        used, size = self.optimiser.used, pairs.record.shape[1]
        rows = np.flatnonzero(~used)
        affordable = [delays for delays in DELAYS if (delays + 1) * size <= WIDEST_STACK]
        for delays in affordable if self.delays is None else [self.delays]:
            starts = pair_starts(pairs.clock, delays, used)
            most = self.rank or min(self.truncation.count, len(starts) // 2)
            if not 0 < most <= len(starts):
                continue
            matrix, basis = pairs.propagator(starts, delays, replace(self.truncation, count=most))
            tests = pair_starts(pairs.clock, delays)
            tests = tests[~used[pairs.clock.nearest[tests + delays + 1]]]
            states = pairs.stacked(tests, delays) @ basis if tests.size else None
            ranks = [most] if self.rank else RANKS
            for rank in sorted({min(rank, len(matrix)) for rank in ranks}):
                part, axes = matrix[:rank, :rank], basis[:, :rank]
                misfit = pairs.fit(part, axes, used).misfit(pairs.record, rows)
                yield Candidate("standard", rank, delays, self._errors(misfit, rows))
                if states is not None:
                    ends = tests + delays + 1
                    misfit = pairs.frames[ends] - states[:, :rank] @ (axes[-size:] @ part).T
                    errors = self._errors(misfit, pairs.clock.nearest[ends])
                    yield Candidate("standard", rank, delays, errors, one_step=True)
