"""Filling voids from the rest of the record, by gappy POD (Everson and Sirovich, 1995).

Each snapshot's void takes the sum of POD modes that best fits what was seen of it. The number of
modes, and the error, come from hiding the voids of some snapshots in others that have data there.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from meshless_modes.model.field import Field
from meshless_modes.model.splines import SplineSpace
from meshless_modes.support.arrays import LazyRows, slabs
from meshless_modes.support.checkpoints import Store
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import parallel_map

# The modes are learnt from this many values, within these numbers of snapshots.
SAMPLED_VALUES, SAMPLED_SNAPSHOTS = 2**24, (32, 256)
RANKS = (1, 2, 4, 6, 8, 12, 16, 24, 32)
ROUNDS = 4  # of filling and decomposing, at each rank
HIDDEN_EVERY = 4
POOR = 0.5


@dataclass(frozen=True)
class Basis:
    """POD modes. mean: (n_values,). modes: (rank, n_values), of unit rms.

    ridges: (rank,), the energy of the first mode that is left out over that of each.
    """

    mean: np.ndarray
    modes: np.ndarray
    ridges: np.ndarray

    def estimate(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """A whole snapshot, from `values` that count by `weights`. All are (n_values,)."""
        weighted = self.modes * weights
        matrix = weighted @ self.modes.T + np.diag(self.ridges)
        amplitudes = np.linalg.solve(matrix, weighted @ (values - self.mean))
        return self.mean + amplitudes.astype(values.dtype) @ self.modes


@dataclass(frozen=True)
class Sample:
    """Some snapshots, flattened. values, seen, void: (n, n_values). volumes: (n_values,)."""

    values: np.ndarray
    seen: np.ndarray
    void: np.ndarray
    volumes: np.ndarray

    def bases(self, highest: int) -> Iterator[tuple[Basis, np.ndarray]]:
        """For each rank up to the `highest`, the modes and the snapshots as they give them."""
        mean = (self.seen * self.values).sum(axis=0) / self.seen.sum(axis=0).clip(1e-6)
        estimates = np.broadcast_to(mean, self.values.shape)
        for rank in (rank for rank in RANKS if rank <= highest):
            for _ in range(ROUNDS):
                basis = self._pod(self.seen * self.values + (1 - self.seen) * estimates, rank)
                estimates = np.array([*map(basis.estimate, self.values, self.seen * self.volumes)])
            yield basis, estimates

    def _pod(self, whole: np.ndarray, rank: int) -> Basis:
        mean = whole.mean(axis=0)
        whole -= mean
        energies, series = np.linalg.eigh(((whole * self.volumes) @ whole.T).astype(float))
        # The floor is the round-off of float32.
        energies = energies[::-1].clip(1e-7 * energies[-1] + 1e-300)
        factors = series[:, ::-1][:, :rank] / np.sqrt(energies[:rank])
        return Basis(mean, factors.T.astype(whole.dtype) @ whole, energies[rank] / energies[:rank])

    def hidden(self) -> np.ndarray:
        """For every few snapshots, what they saw of another's void: (n, n_values)."""
        hidden, random = np.zeros_like(self.seen), np.random.default_rng(0)
        overlaps = (self.seen * self.volumes) @ self.void.T
        np.fill_diagonal(overlaps, 0)
        for at in range(0, len(hidden), HIDDEN_EVERY):
            if overlaps[at].any():
                chances = overlaps[at].astype(float) ** 2
                other = random.choice(len(hidden), p=chances / chances.sum())
                hidden[at] = self.seen[at] * self.void[other]
        return hidden


def with_voids_filled(field: Field, store: Store) -> tuple[Field, dict[str, Any]]:
    """The field wherever it was seen at any time, given bodies aside; and the fill's error.

    That error is over the rms fluctuation in the hidden regions.
    """
    occupancy = field.occupancy
    assert occupancy is not None and occupancy.clearances is not None
    assert isinstance(field.space, SplineSpace)
    clearances = occupancy.clearances
    widest = np.max([clearances[rows].max(axis=0) for rows in slabs(clearances.shape)], axis=0)
    always = LazyRows(clearances.shape, widest.dtype, lambda a, b: np.repeat([widest], b - a, 0))
    space = replace(field.space, domain=replace(occupancy, clearances=always))
    whole = replace(field, space=space)

    def sample_of(snapshots: np.ndarray) -> Sample:
        values = field.unmasked_at(snapshots)
        seen, wanted, volumes = (
            np.repeat(one, field.n_components, axis=-1).astype(values.dtype)
            for one in (
                field.fluid_fractions(snapshots),
                whole.fluid_fractions(snapshots),
                space.metric.data,
            )
        )
        return Sample(values.reshape(len(values), -1), seen, wanted - seen, volumes)

    size = space.metric.size * field.n_components
    count = min(len(field), int(np.clip(SAMPLED_VALUES / size, *SAMPLED_SNAPSHOTS)))
    sample = sample_of(np.sort(np.random.default_rng(0).permutation(len(field))[:count]))
    rank, error, misfits = _cross_validated(sample)
    *_, (basis, _) = sample.bases(rank)
    if error > POOR:
        warnings.warn(
            f"the voids are filled with an error of {error:.0%} of the fluctuation there, as the "
            "rest of the flow tells little of them: doubt the modes, or leave the voids empty",
            stacklevel=2,
        )

    def filled(snapshot: int) -> np.ndarray:
        one = sample_of(np.array([snapshot]))
        estimate = basis.estimate(one.values[0], one.seen[0] * one.volumes)
        values = one.seen * one.values + (1 - one.seen) * estimate
        return values.reshape(1, -1, field.n_components)

    def from_snapshot(first: int) -> Iterator[np.ndarray]:
        return parallel_map(filled, range(first, len(field)))

    whole = whole.within_fluid(store.stream("filled", len(field), from_snapshot, "Filling voids"))
    if (halves := field.halves) is not None:
        snapshots = np.searchsorted(field.times, halves.metadata["times"])

        def departures(row: int) -> np.ndarray:
            one = sample_of(snapshots[[row]])
            errors = _errors_in(one.void[0], misfits, one.volumes, seed=row)
            return (halves.values[row] + errors.reshape(2, -1, field.n_components))[None]

        def from_row(first: int) -> Iterator[np.ndarray]:
            return map(departures, range(first, len(snapshots)))

        values = store.stream("filled-halves", len(snapshots), from_row, "Filling the halves")
        whole.halves = replace(halves, values=values)
    return whole, {"modes": rank, "error": error}


def _cross_validated(sample: Sample) -> tuple[int, float, np.ndarray]:
    """The best rank, its relative error, and its misfits in hidden regions, (n, n_values)."""
    hidden = sample.hidden()
    rows, rest = hidden.any(axis=1), replace(sample, seen=sample.seen - hidden)
    mean = (sample.seen * sample.values).sum(axis=0) / sample.seen.sum(axis=0).clip(1e-6)
    energy = (np.square(hidden * (sample.values - mean)) @ sample.volumes).sum()
    if not energy:
        raise InputError(
            "the voids cannot be filled: no snapshot shows a fluctuation where another has a void"
        )
    best = (0, np.inf, hidden[rows])
    for basis, estimates in rest.bases(max(len(hidden) // 2, 1)):
        misfits = (hidden * (estimates - sample.values))[rows]
        error = float(np.sqrt((np.square(misfits) @ sample.volumes).sum() / energy))
        if error < best[1]:
            best = (len(basis.modes), error, misfits)
    return best


def _errors_in(void: np.ndarray, misfits: np.ndarray, volumes: np.ndarray, seed: int) -> np.ndarray:
    """Two of the `misfits` that lie in this void, to stand for its fill's error: (2, n_values)."""
    chances = np.square(((misfits != 0) @ (void * volumes)).astype(float)) + 1e-300
    return (
        void
        * misfits[np.random.default_rng(seed).choice(len(misfits), 2, p=chances / chances.sum())]
    )
