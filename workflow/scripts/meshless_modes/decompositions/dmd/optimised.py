"""The optimised DMD: exponentials fitted to all snapshots at once, whatever their times."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from meshless_modes.decompositions.dmd.exponentials import logarithms
from meshless_modes.decompositions.dmd.fit import DmdFit, PartTimes
from meshless_modes.decompositions.dmd.varpro import Projection
from meshless_modes.decompositions.timing.sampling_clock import cut_at

# Up to this rank a fit is also built a mode at a time, which is slow but needs no first guess.
LARGEST_GREEDY_RANK = 40
# Rounds in which the parts' amplitudes and their shared shapes are fitted in turn.
ROUNDS = 8


@dataclass
class Optimiser:
    """The fit of exponentials to a record, with shapes that all its parts share.

    record: (n_t, size), POD coefficients. used: (n_t,), a mask of the snapshots to fit.
    `offset` adds a steady part. The time mean of a decay, or of a broken number of periods, is not
    the state about which the flow moves, so taking it off leaves one.
    """

    record: np.ndarray
    part_times: PartTimes
    used: np.ndarray
    offset: bool

    @property
    def projection(self) -> Projection:
        parts = cut_at(np.diff(self.part_times.owners[self.used]) > 0)
        return Projection(
            self.record[self.used], self.part_times.steps[self.used], parts, self.offset
        )

    def of_rank(self, rank: int, guess: np.ndarray | None) -> DmdFit:
        """The best fit from each start. `guess` holds the standard DMD's eigenvalues, if any."""
        projection, starts = self.projection, []
        if guess is not None and len(guess) == rank:
            # A negative eigenvalue has no rate of its own, and starts as a fast decay.
            upper = guess[guess.imag >= 0]
            starts.append(logarithms(np.where(upper.imag == 0, np.abs(upper), upper)))
        if rank <= LARGEST_GREEDY_RANK or not starts:
            starts.append(next(islice(projection.fits_by_rank(), rank - 1, None)).rates)
        best = min(map(projection.optimise, starts), key=lambda fit: fit.cost)
        return self.finished(best.rates)

    def finished(self, rates: np.ndarray) -> DmdFit:
        """`fit`, once the search has settled from these rates."""
        rates = self.projection.optimise(rates).rates
        fit = self.fit(rates)
        # Short parts tell the rates better once they share the offset and the span of the shapes.
        for _ in range(ROUNDS if len(self.part_times.parts) > 1 else 0):
            span = np.linalg.qr(
                np.where(fit.eigenvalues.imag < 0, fit.vectors.imag, fit.vectors.real)
            )[0]
            moving = self.record if fit.offset is None else self.record - fit.offset
            shared = replace(self, record=moving @ span, offset=False)
            rates = shared.projection.optimise(rates).rates
            fit = self.fit(rates)
        return fit

    def fit(self, rates: np.ndarray) -> DmdFit:
        """The modes of these rates, whose shapes all parts share."""
        sources = np.repeat(np.arange(len(rates)), np.where(rates.imag > 0, 2, 1))
        lower = np.flatnonzero(np.diff(sources) == 0) + 1
        eigenvalues = np.exp(rates)[sources]
        eigenvalues[lower] = eigenvalues[lower].conj()
        factors = np.ones((len(self.part_times.parts), len(sources)), complex)
        if len(factors) == 1:
            return self._with_shapes(eigenvalues, factors)
        # Each part was fitted with shapes of its own. The direction that they share comes first.
        own = self.projection.at_rates(rates).amplitudes.transpose(1, 0, 2)
        own = own * np.sqrt(np.bincount(self.part_times.owners[self.used]))[:, None]
        vectors = np.linalg.svd(own, full_matrices=False)[2][sources, 0].T
        vectors[:, lower] = vectors[:, lower].conj()
        record = self.record
        for _ in range(ROUNDS):
            factors = self.part_times.best_factors(eigenvalues, vectors, record, self.used)
            fit = self._with_shapes(eigenvalues, factors)
            vectors = fit.vectors
            record = self.record if fit.offset is None else self.record - fit.offset
        return fit

    def _with_shapes(self, eigenvalues: np.ndarray, factors: np.ndarray) -> DmdFit:
        """The vectors and the offset by least squares, in real terms so that pairs stay pairs."""
        rows, lower = np.flatnonzero(self.used), np.flatnonzero(eigenvalues.imag < 0)
        factors = np.where(eigenvalues.imag == 0, factors.real, factors)
        factors[:, lower] = factors[:, lower - 1].conj()
        signals = self.part_times.signals(eigenvalues, factors, rows)
        columns = np.where(eigenvalues.imag < 0, signals.imag, signals.real)
        if self.offset:
            columns = np.column_stack([columns, np.ones(len(rows))])
        norms = np.linalg.norm(columns, axis=0).clip(1e-100)
        weights = np.linalg.lstsq(columns / norms, self.record[rows], 1e-10)[0] / norms[:, None]
        vectors = weights[: len(eigenvalues)].T.astype(complex)
        vectors[:, lower - 1] = (vectors[:, lower - 1] + 1j * vectors[:, lower]) / 2
        vectors[:, lower] = vectors[:, lower - 1].conj()
        sizes = np.linalg.norm(vectors, axis=0).clip(1e-100)
        offset = weights[-1] if self.offset else None
        return DmdFit(self.part_times, eigenvalues, vectors / sizes, factors * sizes, offset)
