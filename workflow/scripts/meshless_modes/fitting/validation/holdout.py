"""Judging a fit, and choosing its settings, by its error at particles that it has not seen."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from meshless_modes.model.particles import Particles
from meshless_modes.support.arrays import spread_runs
from meshless_modes.support.errors import InputError
from meshless_modes.support.hashing import mixed_bits

HELD_OUT_SHARE = 0.1
# Scores come from snapshots spread over the record, enough of them to hold this many particles.
SCORED_PARTICLES = 200_000
FEWEST_SCORED_SNAPSHOTS = 8
GOLDEN_GAMMA = 0x9E3779B97F4A7C15  # SplitMix64's step from one seed to the next


def track_draws(particles: Particles, seed: int = 0) -> np.ndarray:
    """A uniform draw from [0, 1) for each particle, (sum n_i,), shared by all of one track.

    A track's draw depends on its id alone, so every sample of a record holds out the same tracks.
    """
    draws = np.random.default_rng(seed).random(int(particles.counts.sum()))
    if particles.track_ids is None:
        return draws
    ids = particles.track_ids.rows[:]
    return np.where(ids < 0, draws, hashed(ids, seed))


def hashed(integers: np.ndarray, seed: int = 0) -> np.ndarray:
    """A number in [0, 1) for each integer, which looks random but depends on nothing else."""
    bits = mixed_bits(integers.astype(np.uint64) + np.uint64((seed + 1) * GOLDEN_GAMMA % 2**64))
    return (bits >> np.uint64(11)) / 2**53


def held_out_mask(particles: Particles, seed: int = 0, share: float = HELD_OUT_SHARE) -> np.ndarray:
    """Marks a share of the particles, (sum n_i,), in whole tracks where those are known.

    A tracer's own past would give its value away, and make a fit look better than it is.
    """
    draws = track_draws(particles, seed)
    held = draws <= np.quantile(draws, share, method="lower")
    if held.all():
        raise InputError("holding out particles needs at least two particles or tracks")
    return held


def split(particles: Particles, seed: int = 0) -> tuple[Particles, Particles]:
    """The particles to fit and those held out, at the same times and in memory."""
    held = held_out_mask(particles, seed)
    return particles.where(~held), particles.where(held)


def spread_snapshots(
    particles: Particles, total: float = SCORED_PARTICLES, fewest: int = FEWEST_SCORED_SNAPSHOTS
) -> np.ndarray:
    """Indices of snapshots spread over the record, which hold about `total` particles."""
    filled = np.flatnonzero(particles.counts)
    wanted = max(fewest, int(total / particles.counts[filled].mean()))
    return filled[np.linspace(0, len(filled) - 1, min(wanted, len(filled))).astype(int)]


def relative_error(errors: np.ndarray | float, values: np.ndarray) -> float:
    """The norm of `errors` over that of `values`, or 0 if all values are zero."""
    energy = np.square(values, dtype=float).sum()
    return float(np.sqrt(np.square(errors, dtype=float).sum() / energy)) if energy else 0.0


@dataclass(frozen=True)
class Fold:
    """A sample on which methods are compared, at the same particles: one bad vector cannot decide.

    held: (sum n_i,), marks the particles that no fit may see.
    measured: (sum n_i, n_components), the values before any smoothing, which are the truth here.
    scored: the snapshots whose held-out particles count.
    """

    particles: Particles
    held: np.ndarray
    measured: np.ndarray
    scored: np.ndarray

    @classmethod
    def of(
        cls,
        particles: Particles,
        measured: Particles,
        snapshots: np.ndarray,
        scored_rows: float,
        runs: int = 0,
    ) -> Self:
        """From `snapshots` of a record, of which enough are scored to hold `scored_rows`.

        Those are spread evenly, or follow each other in so many `runs`.
        """
        sample = particles.select(snapshots)
        held = held_out_mask(sample)
        scored = spread_snapshots(sample.where(held), HELD_OUT_SHARE * scored_rows, fewest=3)
        if runs:
            scored = np.r_[tuple(spread_runs(len(sample), runs, -(-len(scored) // runs)))]
        return cls(sample, held, measured.select(snapshots).values.rows[:], scored)

    @cached_property
    def kept(self) -> Particles:
        return self.particles.where(~self.held)

    @cached_property
    def rows(self) -> np.ndarray:
        """Marks the particles that count, (sum n_i,)."""
        chosen = np.isin(range(len(self.particles)), self.scored)
        return self.held & np.repeat(chosen, self.particles.counts)

    @cached_property
    def targets(self) -> Particles:
        """Those particles with their measured values, in the scored snapshots alone."""
        return self.particles.with_values(self.measured).where(self.rows).select(self.scored)
