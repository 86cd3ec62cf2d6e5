"""How far each POD mode is from the flow's own, judged by fits to halves of the tracks.

Each half changes the covariance of the field, and so, to first order, every mode. The part of that
change which both halves share at all times is bias, and the rest is noise. Each is then scaled from
the step between half and all of the tracks to the step between all of them and the flow.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from meshless_modes.decompositions.uncertainty.angles import (
    JUDGED_MODES,
    close_modes,
    count_trusted,
    padded,
)
from meshless_modes.model.field import Field
from meshless_modes.support.arrays import Rows, runs_of

BLOCKS = 8
TINY = 1e-12

# (a change, which of its rows count) -> the square of its effect on each mode.
Squares = Callable[[np.ndarray, np.ndarray], np.ndarray]


def has_halves(field: Field) -> bool:
    """Whether halves were fitted, and still belong to a field that may since have been cut."""
    return (
        field.halves is not None
        and field.halves.values.shape[2:] == field.coefficients.shape[1:]
        and bool(np.isin(field.halves.metadata["times"], field.times).any())
    )


def errors_of_modes(
    field: Field, weights: np.ndarray, energies: np.ndarray, temporal: np.ndarray, count: int
) -> dict[str, Any]:
    """The members of `Modes` that tell the errors of its `count` modes.

    weights: (n_t,), the snapshots' shares of the time mean.
    energies: (n_known,), and temporal: (n_t, n_known), of the field's leading POD modes.
    """
    assert field.halves is not None
    changes, record = _Changes(field, weights, energies, temporal), field.halves.metadata
    remaining = remaining_error(record["misfits"], record["steps"], field.space.dim)

    def error(squares: Squares) -> np.ndarray:
        bias, noise = changes.bias_and_noise(squares)
        return np.sqrt(remaining**2 * bias + remaining * noise)

    least = _least_tangents(field, record, energies[:JUDGED_MODES])
    angles = np.degrees(np.arctan(np.maximum(error(changes.turn), least)))
    angles, amplitudes = padded(angles, count), padded(error(changes.growth), count)
    return {
        "shape_errors": angles,
        "amplitude_errors": amplitudes,
        "n_resolved": count_trusted(angles, amplitudes),
    }


def remaining_error(misfits: Sequence[float], steps: Sequence[float], dim: int) -> float:
    """The fit's squared error, in units of the first step. All are mean squares at held-out tracks.

    misfits: of the fits to all the tracks and to half. They hold the held-out values' noise too.
    steps: from the fit of all the tracks to that of half, and from there to that of a quarter.
    """
    if not steps[0]:
        return 0.0
    # For a posterior mean, the misfit grows by the step. Otherwise the smaller is the cautious one.
    gain = min(steps[0], misfits[1] - misfits[0])
    bound = misfits[0] / gain if gain > 0 else np.inf
    # Doubling the tracks gains least on a field as rough as Kolmogorov's, and most on noise.
    factor = np.clip(steps[1] / steps[0], 2 ** (2 / (3 * dim)), 2)
    # If the steps go on shrinking by that factor, those to come are a geometric series.
    return float(min(bound, 1 / (factor - 1)))


def _least_tangents(field: Field, record: dict[str, Any], energies: np.ndarray) -> np.ndarray:
    """What a fit learns from the record is common to both halves, and so is the noise in it.

    The held-out error stands for that noise. A learnt shape errs as a least-squares fit does, and a
    mode may be all noise if it is within the Marchenko-Pastur edge for the particles' values.
    """
    noise, n_particles = record["misfits"][0], record["n_particles"]
    edge = noise * ((n_particles * field.n_components) ** -0.5 + len(field) ** -0.5) ** 2
    learnt = noise * record["n_learnt"] / (n_particles * len(field))
    return np.where(energies < edge, np.inf, np.sqrt(learnt / energies))


@dataclass(frozen=True)
class _Stack:
    """Shapes, some `snapshots` of a record, and their `rows` of each half, one above the other.

    It gives only what K is formed from, a few columns at a time, so it is never held whole.
    """

    shapes: np.ndarray
    record: Rows
    snapshots: np.ndarray
    halves: Rows
    rows: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.shapes) + 3 * len(self.rows), *self.shapes.shape[1:])

    @property
    def dtype(self) -> np.dtype:
        return self.shapes.dtype

    def __getitem__(self, key: tuple[slice, slice]) -> np.ndarray:
        columns = key[1]
        own = [self.record[run, columns] for run in runs_of(self.snapshots)]
        departures = self.halves[:, :, columns][self.rows].swapaxes(0, 1)
        return np.concatenate([self.shapes[:, columns], *own, *departures])


class _Changes:
    """What each half adds to C phi, for the covariance C and each judged mode phi.

    A change is a sum of the refitted snapshots and the halves' departures from them. It is held as
    the factors of that sum, (3 n_refitted, n_judged), so that only their inner products are needed.
    """

    def __init__(
        self, field: Field, weights: np.ndarray, energies: np.ndarray, temporal: np.ndarray
    ) -> None:
        assert field.halves is not None
        _, snapshots, rows = np.intersect1d(
            field.times, field.halves.metadata["times"], return_indices=True
        )
        shapes = field.project(weights[:, None] * temporal / np.sqrt(energies))
        stack = _Stack(shapes, field.coefficients, snapshots, field.halves.values, rows)
        products = Field(np.arange(stack.shape[0]), stack, field.space).correlation()[len(shapes) :]
        self._on_modes, self._gram = np.split(products.astype(float), [len(shapes)], axis=1)

        # For a snapshot w and a departure d, the change is w (d.phi) + d ((w + d).phi).
        own, first, second = np.split(self._on_modes[:, :JUDGED_MODES], 3)
        shares, none = weights[snapshots, None], np.zeros_like(own)
        self._halves = [
            np.concatenate(shares * factors)
            for factors in ([first, own + first, none], [second, none, own + second])
        ]
        self._energies = energies[:JUDGED_MODES]
        self._shares = shares * temporal[snapshots, :JUDGED_MODES] ** 2

        close = close_modes(np.sqrt(energies))[:JUDGED_MODES]
        self._gaps = np.where(close, np.inf, self._energies[:, None] - energies)
        # The half is to the whole as the whole is to the flow, so its own energy sets the scale.
        whole, *halves = (shares * np.square([own, own + first, own + second])).sum(axis=1)
        self._kept = (np.mean(halves, axis=0) / whole.clip(TINY * self._energies)).clip(TINY)

    def turn(self, change: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The squared tangent of the angle by which each mode leaves the span of those close."""
        change = change[rows]
        along = np.square(change.T @ self._on_modes[rows])
        size = (change * (self._gram[np.ix_(rows, rows)] @ change)).sum(axis=0)
        beyond = (size - along.sum(axis=1)).clip(0) / self._energies**2
        return ((along / self._gaps**2).sum(axis=1) + beyond) / self._kept

    def growth(self, change: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The squared relative change of each amplitude."""
        along = (change[rows] * self._on_modes[rows, :JUDGED_MODES]).sum(axis=0)
        return np.square(along / (2 * self._energies))

    def bias_and_noise(self, squares: Squares) -> tuple[np.ndarray, np.ndarray]:
        """The two parts of `turn` or `growth`, had the whole record been refitted."""

        def in_blocks(count: int, changes: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
            """The sum of each block's own square, and what a bias of 1 would add to it."""
            labels = np.arange(len(self._shares)) * count // len(self._shares)
            blocks = labels == np.arange(count)[:, None]
            found = [squares(one, np.tile(block, 3)) for one in changes for block in blocks]
            return np.sum(found, axis=0) / len(changes), np.square(blocks @ self._shares).sum(0)

        # Only bias is common to both halves and to different blocks of time.
        shared = [np.mean(self._halves, axis=0)]
        (together, unit), (apart, unit_apart) = in_blocks(1, shared), in_blocks(BLOCKS, shared)
        bias = (together - apart) / (unit - unit_apart).clip(TINY**2)
        bias = bias.clip(0, together / unit.clip(TINY**2))

        total, in_long, in_short = (
            (found - bias * unit).clip(TINY**2)
            for found, unit in (in_blocks(n, self._halves) for n in (1, BLOCKS, 2 * BLOCKS))
        )
        # Noise adds up with a power of the time: 1 if it is fresh, and 2 if it outlasts a block.
        power = 1 + np.log2(np.clip(in_long / in_short, 1, 2))
        return bias, total / self._shares.sum(axis=0).clip(TINY) ** power
