"""The fit again, from each half of the tracks: what `pod` estimates its errors from."""

from dataclasses import replace

import numpy as np

from meshless_modes.fitting.holdout import Trial, track_lots
from meshless_modes.fitting.method import Method
from meshless_modes.fitting.pooled.fit import PooledFit
from meshless_modes.fitting.pooled.stretches import MARGIN
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.support.storage import StoredArray

# The refitted snapshots hold this many particles, within these numbers of snapshots.
REFITTED_PARTICLES, REFITTED_SNAPSHOTS = 200_000, (128, 512)
STRETCHES = 8
SEED = 2  # 0 holds tracks out, and the pooled fit learns with 1


def fit_halves(
    field: Field,
    particles: Particles,
    method: Method,
    trial: Trial,
    misfits: np.ndarray,
    progress: bool = False,
) -> StoredArray:
    """The `halves` of `field`, which `method` made of `particles`, with `misfits` on `trial`.

    The values are the fits to each half less `field`, (n_refitted, 2, n_coefficients,
    n_components). The metadata holds:
    times: (n_refitted,).
    misfits: the mean squared misfits of fits to all the tracks, and to half.
    steps: those of the change in them from all the tracks to half, and from half to a quarter.
    n_particles: in a snapshot, on average.
    n_learnt: the coefficients of each shape that the method has learnt from the record, if any.
    """
    snapshots = refitted_snapshots(particles)
    # A fit draws on the frames around a snapshot, so they come along.
    reach = method.settings.get("lag", MARGIN)
    near = np.unique((snapshots[:, None] + np.arange(-reach, reach + 1)).clip(0, len(field) - 1))
    sample, wanted = particles.select(near), np.searchsorted(near, snapshots)
    first = track_lots(sample, SEED) < 1 / 2
    halves = (sample.where(keep) for keep in (first, ~first))
    fits = np.stack([method.fit(half, wanted, progress) for half in halves], axis=1)
    fits -= field.coefficients[snapshots][:, None]
    if field.mean is not None:
        fits -= fits.mean(axis=0)
    half, quarter = (method.misfits(_thinned(trial, share)) for share in (1 / 2, 1 / 4))
    squares = [
        np.square(one, dtype=float).sum(axis=1).mean()
        for one in (misfits, half, half - misfits, quarter - half)
    ]
    record = {
        "times": field.times[snapshots],
        "misfits": squares[:2],
        "steps": squares[2:],
        "n_particles": particles.counts.mean(),
        "n_learnt": len(method.basis) if isinstance(method, PooledFit) else 0,
    }
    return StoredArray(fits, record)


def refitted_snapshots(particles: Particles) -> np.ndarray:
    """Indices of all the snapshots of a short record, or of stretches spread over a long one."""
    count = int(np.clip(REFITTED_PARTICLES / particles.counts.mean(), *REFITTED_SNAPSHOTS))
    if count >= len(particles):
        return np.arange(len(particles))
    length = count // STRETCHES
    parts = np.array_split(np.arange(len(particles)), STRETCHES)
    return np.concatenate([part[(len(part) - length) // 2 :][:length] for part in parts])


def _thinned(trial: Trial, share: float) -> Trial:
    """The same held-out particles, to be predicted from a share of the other tracks."""
    keep = trial.held | (track_lots(trial.particles, SEED) < share)
    return replace(
        trial,
        particles=trial.particles.where(keep),
        held=trial.held[keep],
        measured=trial.measured[keep],
    )
