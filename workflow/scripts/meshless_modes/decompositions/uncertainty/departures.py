"""How the fits to halves of the tracks move each mode, to first order.

A half departs from the whole fit by d(t). That adds the time mean of d psi to the shape of the mode
whose time series is psi. It also changes K, which mixes the mode with the others.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.uncertainty.angles import JUDGED_MODES, close_modes
from meshless_modes.support.arrays import Rows

BLOCKS = 8
TINY = 1e-12


@dataclass(frozen=True)
class _Stack:
    """Shapes, and some `rows` of each half, one above the other.

    It gives only what K is formed from, a few columns at a time, so it is never held whole.
    """

    shapes: Rows
    halves: Rows
    rows: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.shapes.shape[0] + 2 * len(self.rows), *self.shapes.shape[1:])

    @property
    def dtype(self) -> np.dtype:
        return self.shapes.dtype

    def __getitem__(self, key: tuple[slice, slice]) -> np.ndarray:
        columns = key[1]
        departures = self.halves[:, :, columns][self.rows].swapaxes(0, 1)
        return np.concatenate([self.shapes[:, columns], *departures])


class Departures:
    """Some `rows` of a field's halves, held as their inner products with `known` and each other.

    temporal: (n_rows, n_known), and weights: (n_rows,), at the snapshots of those rows.
    coupling: (n_known, n_known), the share of a change in K that mixes each pair of modes.
    overlaps: (n_known, n_known), the inner products of their shapes.
    retained: (2, n_judged), the share of each mode that each half has.
    energies: (n_judged,), the halves' energy along each mode's shape, over the whole fit's.
    """

    def __init__(
        self,
        halves: Rows,
        rows: np.ndarray,
        known: Modes,
        temporal: np.ndarray,
        weights: np.ndarray,
        coupling: np.ndarray,
    ) -> None:
        stack, judged = _Stack(known.shapes.coefficients, halves, rows), slice(JUDGED_MODES)
        products = known.shapes.space.metric.correlation(stack, known.component_weights)
        shapes, rest = slice(len(known)), slice(len(known), None)
        products = products.astype(float)
        self.overlaps, self._on_shapes = products[shapes, shapes], products[rest, shapes]
        self._gram, self._rows, self._weights = products[rest, rest], rows, weights
        self._known, self._coupling = known, coupling[judged]
        self._temporal = np.tile(temporal, (2, 1))
        self._own, amplitudes = temporal[:, judged], known.amplitudes[judged]
        self._shares = weights[:, None] * self._own**2
        self._refitted = self._shares.sum(axis=0).clip(TINY)

        # What each half adds to each mode's time series, (2, n_rows, n_judged).
        added = self._on_shapes[:, judged].reshape(2, len(rows), -1) / amplitudes
        self.retained = 1 + weights @ (added * self._own) / self._refitted
        self._unexplained = added - (self.retained[:, None] - 1) * self._own
        self.energies = (weights @ (self._own + added) ** 2).mean(axis=0) / self._refitted
        # A filter in time passes only a part of what is added, on the way back to the shape.
        passed = np.square(coupling[judged]).mean(axis=1)
        self._factors = np.concatenate(self._own + passed * added) / amplitudes

        close = (close_modes(known.amplitudes) & (coupling > 0))[judged]
        gaps = known.eigenvalues[judged, None] - known.eigenvalues
        gaps = np.where(close | (gaps == 0), np.inf, gaps)
        self._mixing = known.amplitudes / gaps
        self._spans = [
            (np.flatnonzero(marks), np.linalg.pinv(self.overlaps[np.ix_(marks, marks)], 1e-5))
            for marks in close
        ]

    def turns(self) -> tuple[np.ndarray, np.ndarray]:
        """The bias and the noise in each mode's squared tangent, for the whole record."""

        def in_blocks(count: int, halves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """The sum of each block's own square, and what a bias of 1 would add to it."""
            blocks = self._blocks(count)
            found = [self._turn(np.outer(one, block)) for one in halves for block in blocks]
            return np.sum(found, axis=0) / len(halves), np.square(blocks @ self._shares).sum(0)

        # Only bias is common to both halves and to different blocks of time.
        both, each = np.full((1, 2), 1 / 2), np.eye(2)
        (together, unit), (apart, unit_apart) = in_blocks(1, both), in_blocks(BLOCKS, both)
        bias = (together - apart) / (unit - unit_apart).clip(TINY**2)
        bias = bias.clip(0, together / unit.clip(TINY**2))

        total, in_long, in_short = (
            (found - bias * unit).clip(TINY**2)
            for found, unit in (in_blocks(count, each) for count in (1, BLOCKS, 2 * BLOCKS))
        )
        # Noise adds up with a power of the time: 1 if it is fresh, and 2 if it outlasts a block.
        power = 1 + np.log2(np.clip(in_long / in_short, 1, 2))
        return bias, total / self._refitted**power

    def regressed(self, series: ArrayLike) -> np.ndarray:
        """The sum of the squared slopes of `series`, (n_refitted, n), on each mode's own."""
        weighted = np.asarray(series)[self._rows].T * self._weights
        return np.square(weighted @ self._own / self._refitted).sum(axis=0)

    def noise_of_series(self) -> np.ndarray:
        """The mean square of what a half adds to each time series, other than a change of size."""
        return (self._weights @ self._unexplained**2).mean(axis=0) / self._weights.sum()

    def noise_of_amplitudes(self) -> np.ndarray:
        """The variance that a half adds to each amplitude of the whole record, relative to it."""
        sums = self._blocks(BLOCKS) * self._weights @ (self._unexplained * self._own)
        scatter = np.square(sums / self._refitted).sum(axis=1).mean(axis=0)
        apart = np.square((self.retained[0] - self.retained[1]) / 2)
        return _over_whole_record(scatter, apart, self._refitted)

    def trade_of_amplitudes(self, scale: float) -> np.ndarray:
        """The relative variance of each amplitude as modes mix, if a half's noise is times `scale`.

        It is nil where the amplitudes are the roots of the eigenvalues, which mixing leaves alone.
        """
        amplitudes, eigenvalues = self._known.amplitudes, self._known.eigenvalues
        own, whole = amplitudes[:JUDGED_MODES, None], np.ones(len(self._weights))
        squares = np.mean([self._effects(np.outer(half, whole))[2] ** 2 for half in np.eye(2)], 0)
        changes = own * np.sqrt(scale * squares / self._refitted[:, None])
        angles = np.arctan2(2 * changes, np.abs(eigenvalues[:JUDGED_MODES, None] - eigenvalues)) / 2
        np.fill_diagonal(angles, 0)
        excess = amplitudes**2 - eigenvalues
        first = np.sin(2 * angles) * own * amplitudes * self.overlaps[:JUDGED_MODES]
        second = np.sin(angles) ** 2 * (excess - excess[:JUDGED_MODES, None])
        return np.square([first, second] / (2 * own**2)).sum(axis=(0, 2))

    def noise_of_mean(self, apart: float) -> float:
        """The mean square by which a half moves the time mean of the whole record.

        apart: that of half the difference between the halves' own means, which were taken off.
        """
        share = self._weights.sum()
        sums = np.kron(np.eye(2), self._blocks(BLOCKS) * self._weights / share)
        return float(_over_whole_record(np.vdot(sums @ self._gram, sums) / 2, apart, share))

    def _turn(self, chosen: np.ndarray) -> np.ndarray:
        """The squared tangent of the angle by which each mode leaves the span of those close."""
        size, along, change = self._effects(chosen)
        mixed = self._mixing * change
        projections = along + mixed @ self.overlaps
        size += (mixed * (along + projections)).sum(axis=1)
        inside = [
            one[close] @ inverse @ one[close]
            for one, (close, inverse) in zip(projections, self._spans, strict=True)
        ]
        # The half is to the whole as the whole is to the flow, so a shrunken half sets the scale.
        return (size - inside).clip(0) / self.energies.clip(TINY, 1)

    def _effects(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Of the departures, each counted as much as `chosen`, (2, n_rows), says.

        The mean square of what they add to each judged shape, and its inner products with the known
        ones; and the change in K between each such pair of modes, over the first one's amplitude.
        """
        rows = np.flatnonzero(chosen)
        weights = (chosen * self._weights).reshape(-1, 1)[rows]
        factors, on_shapes = weights * self._factors[rows], self._on_shapes[rows]
        size = (factors * (self._gram[np.ix_(rows, rows)] @ factors)).sum(axis=0)
        along = factors.T @ on_shapes
        in_time = (weights * on_shapes[:, :JUDGED_MODES]).T @ self._temporal[rows]
        return size, along, self._coupling * (self._known.amplitudes * along + in_time)

    def _blocks(self, count: int) -> np.ndarray:
        """Marks the snapshots of each of so many blocks of time, (count, n_rows)."""
        labels = np.arange(len(self._weights)) * count // len(self._weights)
        return labels == np.arange(count)[:, None]


def _over_whole_record(scatter: ArrayLike, apart: ArrayLike, share: ArrayLike) -> np.ndarray:
    """The variance of a time mean over the whole record, from that over a `share` of it.

    scatter: the sum of the squares of the blocks' contributions, about their mean.
    apart: the square of half the difference between the halves.
    """
    fresh = np.multiply(scatter, BLOCKS / (BLOCKS - 1))
    # What the blocks' scatter does not explain outlasts them, and will not average out.
    return share * fresh + (apart - fresh).clip(0)
