"""The optimised DMD: exponentials fitted to all snapshots at once, whatever their times."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from meshless_modes.decompositions.dmd.exponentials import logarithms
from meshless_modes.decompositions.dmd.fit import Epochs, Waves
from meshless_modes.decompositions.dmd.varpro import Projection
from meshless_modes.decompositions.timing.sampling_clock import cut_at

# Up to this rank a fit is also built a mode at a time, which is slow but needs no first guess.
TALLEST_LADDER = 40
# Rounds in which the parts' amplitudes and their shared shapes are fitted in turn.
ROUNDS = 8


@dataclass
class Optimiser:
    """record: (n_t, size), POD coefficients. used: (n_t,), a mask of the snapshots to fit.

    `offset` adds a steady part. The time mean of a decay, or of a broken number of periods, is not
    the state about which the flow moves, so taking it off leaves one.
    """

    record: np.ndarray
    epochs: Epochs
    used: np.ndarray
    offset: bool

    @property
    def projection(self) -> Projection:
        parts = cut_at(np.diff(self.epochs.owners[self.used]) > 0)
        return Projection(self.record[self.used], self.epochs.steps[self.used], parts, self.offset)

    def of_rank(self, rank: int, guess: np.ndarray | None) -> Waves:
        """The best fit from each start. `guess` holds the standard DMD's eigenvalues, if any."""
        projection, starts = self.projection, []
        if guess is not None and len(guess) == rank:
            # A negative eigenvalue has no rate of its own, and starts as a fast decay.
            upper = guess[guess.imag >= 0]
            starts.append(logarithms(np.where(upper.imag == 0, np.abs(upper), upper)))
        if rank <= TALLEST_LADDER or not starts:
            starts.append(next(islice(projection.ladder(), rank - 1, None)).rates)
        best = min(map(projection.optimise, starts), key=lambda fit: fit.cost)
        return self.finished(best.rates)

    def finished(self, rates: np.ndarray) -> Waves:
        """`waves`, once the search has settled from these rates."""
        rates = self.projection.optimise(rates).rates
        waves = self.waves(rates)
        # Short parts tell the rates better once they share the offset and the span of the shapes.
        for _ in range(ROUNDS if len(self.epochs.parts) > 1 else 0):
            span = np.linalg.qr(
                np.where(waves.eigenvalues.imag < 0, waves.vectors.imag, waves.vectors.real)
            )[0]
            moving = self.record if waves.offset is None else self.record - waves.offset
            shared = replace(self, record=moving @ span, offset=False)
            rates = shared.projection.optimise(rates).rates
            waves = self.waves(rates)
        return waves

    def waves(self, rates: np.ndarray) -> Waves:
        """The modes of these rates, whose shapes all parts share."""
        sources = np.repeat(np.arange(len(rates)), 1 + (rates.imag > 0))
        lower = np.flatnonzero(np.diff(sources) == 0) + 1
        eigenvalues = np.exp(rates)[sources]
        eigenvalues[lower] = eigenvalues[lower].conj()
        factors = np.ones((len(self.epochs.parts), len(sources)), complex)
        if len(factors) == 1:
            return self._with_shapes(eigenvalues, factors)
        # Each part was fitted with shapes of its own. The direction that they share comes first.
        own = self.projection.trial(rates).amplitudes.transpose(1, 0, 2)
        own = own * np.sqrt(np.bincount(self.epochs.owners[self.used]))[:, None]
        vectors = np.linalg.svd(own, full_matrices=False)[2][sources, 0].T
        vectors[:, lower] = vectors[:, lower].conj()
        record = self.record
        for _ in range(ROUNDS):
            factors = self.epochs.best_factors(eigenvalues, vectors, record, self.used)
            waves = self._with_shapes(eigenvalues, factors)
            vectors = waves.vectors
            record = self.record if waves.offset is None else self.record - waves.offset
        return waves

    def _with_shapes(self, eigenvalues: np.ndarray, factors: np.ndarray) -> Waves:
        """The vectors and the offset by least squares, in real terms so that pairs stay pairs."""
        rows, lower = np.flatnonzero(self.used), np.flatnonzero(eigenvalues.imag < 0)
        factors = np.where(eigenvalues.imag == 0, factors.real, factors)
        factors[:, lower] = factors[:, lower - 1].conj()
        signals = self.epochs.signals(eigenvalues, factors, rows)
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
        return Waves(self.epochs, eigenvalues, vectors / sizes, factors * sizes, offset)
