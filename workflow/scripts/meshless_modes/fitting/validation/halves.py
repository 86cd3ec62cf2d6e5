"""The fit again, from each half of the tracks: what the modes' errors are estimated from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from meshless_modes.fitting.mean import fluctuations
from meshless_modes.fitting.method import Method
from meshless_modes.fitting.validation.holdout import Fold, track_draws
from meshless_modes.fitting.validation.residuals import usual_and_largest
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.checks.quantities import value_scales
from meshless_modes.support.arrays import LazyRows, Rows, mapped, slabs
from meshless_modes.support.checkpoints import Store
from meshless_modes.support.hdf5 import StoredArray

# The refitted snapshots hold this many particles, within these numbers of snapshots.
REFITTED_PARTICLES, REFITTED_SNAPSHOTS = 200_000, (128, 512)
SEGMENTS = 8
SEED = 2  # 0 holds tracks out, and the pooled fit learns with 1


def measure_halving(
    particles: Particles, mean: Field | None, method: Method, fold: Fold, misfits: np.ndarray
) -> dict[str, Any]:
    """The metadata of a field's halves, for a `method` that has `misfits` on `fold`.

    `mean` is the time mean of the `particles`, if it is taken off.

    times: (n_refitted,).
    misfits: the mean squared misfits of fits to all the tracks, and to half.
    steps: those of the change in them from all the tracks to half, and from half to a quarter.
    shortfalls: the mean products of those two misfits with the fluctuation of the first fit.
    misfit_sizes: `usual_and_largest` of the misfits to the values as they are fitted.
    scales: what the components are divided by in all of those.
    n_particles: in a snapshot, on average.
    n_learnt: the coefficients of each shape that the method has learnt from the record, if any.
    """
    half, quarter = (method.misfits(_thinned(fold, share)) for share in (1 / 2, 1 / 4))
    fitted = fluctuations(fold.targets, mean).values.rows[:] - misfits
    smoothing = fold.particles.values.rows[:][fold.rows] - fold.measured[fold.rows]
    scales = value_scales(particles.metadata)

    def product(first: np.ndarray, second: np.ndarray) -> float:
        return float(np.einsum("nc,nc", first / scales, second / scales) / len(first))

    return {
        "times": particles.times[refitted_snapshots(particles)],
        "misfits": [product(one, one) for one in (misfits, half)],
        "steps": [product(one, one) for one in (half - misfits, quarter - half)],
        "shortfalls": [product(one, fitted) for one in (misfits, half)],
        "misfit_sizes": usual_and_largest((misfits + smoothing) / scales),
        "scales": scales.tolist(),
        "n_particles": particles.counts.mean(),
        "n_learnt": method.n_learnt,
    }


def fit_half(particles: Particles, method: Method, half: int, store: Store) -> Rows:
    """The refitted snapshots from half 0 or 1: (n_refitted, n_coefficients, n_components)."""
    snapshots = refitted_snapshots(particles)
    # A fit draws on the frames around a snapshot, so they come along.
    reach = method.margin
    near = np.unique(
        (snapshots[:, None] + np.arange(-reach, reach + 1)).clip(0, len(particles) - 1)
    )
    sample, wanted = particles.take(near), np.searchsorted(near, snapshots)

    def fits(start: int) -> Iterator[np.ndarray]:
        return method.fits(
            sample.where((track_draws(sample, SEED) >= 1 / 2) == half), wanted[start:]
        )

    return store.stream(f"half-{half}", len(wanted), fits, f"Fitting half {half + 1} of the tracks")


def halves_of(field: Field, fits: Sequence[Rows], record: dict[str, Any]) -> StoredArray:
    """The two fits less `field`, (n_refitted, 2, n_coefficients, n_components), as lazy as they.

    If the field's mean was taken off, so are theirs. The mean square of half their difference then
    joins the `record`, as its steady_step.
    """
    snapshots, dtype = np.searchsorted(field.times, record["times"]), field.coefficients.dtype

    def departures(start: int, stop: int) -> np.ndarray:
        both = np.stack([fit[start:stop] for fit in fits], axis=1)
        return both - np.stack([field.coefficients[at] for at in snapshots[start:stop]])[:, None]

    values: Rows = LazyRows((len(snapshots), 2, *field.coefficients.shape[1:]), dtype, departures)
    if isinstance(fits[0], np.ndarray):
        values = values[:]
    if field.mean is not None:
        total = sum(values[rows].sum(axis=0, dtype=float) for rows in slabs(values.shape))
        steady = np.asarray(total / len(snapshots), dtype)
        values = mapped(values, lambda rows: rows - steady)
        apart = Field(field.times[:1], np.diff(steady, axis=0) / 2 / record["scales"], field.space)
        record = record | {"steady_step": float(apart.mean_squares()[0])}
    return StoredArray(values, record)


def refitted_snapshots(particles: Particles) -> np.ndarray:
    """Indices of all the snapshots of a short record, or of segments spread over a long one."""
    count = int(np.clip(REFITTED_PARTICLES / particles.counts.mean(), *REFITTED_SNAPSHOTS))
    if count >= len(particles):
        return np.arange(len(particles))
    length = count // SEGMENTS
    parts = np.array_split(np.arange(len(particles)), SEGMENTS)
    return np.concatenate([part[(len(part) - length) // 2 :][:length] for part in parts])


def _thinned(fold: Fold, share: float) -> Fold:
    """The same held-out particles, to be predicted from a share of the other tracks."""
    keep = fold.held | (track_draws(fold.particles, SEED) < share)
    return replace(
        fold,
        particles=fold.particles.where(keep),
        held=fold.held[keep],
        measured=fold.measured[keep],
    )
