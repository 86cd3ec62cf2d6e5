"""Judging a fit, and choosing its settings, by its error at particles that it has not seen."""

from collections.abc import Callable

import numpy as np

from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.model.spaces import Basis, combine
from meshless_modes.support.errors import InputError

HELD_OUT_SHARE = 0.1
# Scores come from snapshots spread over the record, enough of them to hold this many particles.
SCORED_PARTICLES = 200_000
FEWEST_SCORED_SNAPSHOTS = 8


def track_lots(particles: Particles, seed: int = 0) -> np.ndarray:
    """A uniform draw from [0, 1) for each particle, (sum n_i,), shared by all of one track."""
    random = np.random.default_rng(seed)
    lots = random.random(int(particles.counts.sum()))
    if particles.track_ids is not None:
        ids = particles.track_ids.rows[:]
        _, first, track = np.unique(ids, return_index=True, return_inverse=True)
        lots = np.where(ids < 0, lots, lots[first][track])
    return lots


def held_out_mask(particles: Particles, seed: int = 0) -> np.ndarray:
    """Marks a tenth of the particles, (sum n_i,), in whole tracks where those are known.

    A tracer's own past would give its value away, and make a fit look better than it is.
    """
    lots = track_lots(particles, seed)
    held = lots <= np.quantile(lots, HELD_OUT_SHARE, method="lower")
    if held.all():
        raise InputError("holding out particles needs at least two particles or tracks")
    return held


def split(particles: Particles, seed: int = 0) -> tuple[Particles, Particles]:
    """The particles to fit and those held out, at the same times and in memory."""
    held = held_out_mask(particles, seed)
    return particles.where(~held), particles.where(held)


def scored_snapshots(particles: Particles) -> np.ndarray:
    """Indices of a bounded number of snapshots that hold particles, spread over the record."""
    filled = np.flatnonzero(particles.counts)
    wanted = max(FEWEST_SCORED_SNAPSHOTS, int(SCORED_PARTICLES / particles.counts[filled].mean()))
    return filled[np.linspace(0, len(filled) - 1, min(wanted, len(filled))).astype(int)]


def misfits(particles: Particles, space: Basis, weights: np.ndarray) -> np.ndarray:
    """Values less the field of `weights`, (n_t, n_functions, n_components), at every particle."""
    matrix, offsets = space.values_at(particles.positions.rows[:]), particles.positions.offsets
    fitted = [combine(matrix[offsets[at] : offsets[at + 1]], row) for at, row in enumerate(weights)]
    return particles.values.rows[:] - np.concatenate(fitted)


def held_out_error(
    particles: Particles, fit: Callable[[Particles], Field], *, seed: int = 0
) -> float:
    """The rms error of `fit` at held-out particles, over their rms fluctuation.

    0 is perfect, and 1 is no better than the mean. Measurement noise counts as error. Fluctuations
    are about the field's `mean` or, if it has none, about each component's overall mean.
    """
    kept, held = split(particles, seed)
    field = fit(kept)
    # A fit may leave out snapshots, such as those that the split has emptied.
    held = held.select(np.isin(held.times, field.times))
    held = held.select(scored_snapshots(held))
    rows = np.searchsorted(field.times, held.times)
    errors = misfits(held, field.space, np.stack([field.coefficients[at] for at in rows]))
    values = held.values.rows[:]
    if field.mean is None:
        mean = values.mean(axis=0, dtype=float)
    else:
        mean = field.mean.evaluate(held.positions.rows[:], 0)
        errors -= mean
    return relative_error(errors, values - mean)


def relative_error(errors: np.ndarray, values: np.ndarray) -> float:
    """The norm of `errors` over that of `values`, or 0 if all values are zero."""
    energy = np.square(values, dtype=float).sum()
    return float(np.sqrt(np.square(errors, dtype=float).sum() / energy)) if energy else 0.0
