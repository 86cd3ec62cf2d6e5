"""Measured accelerations that contradict the change of velocity along their tracks."""

from dataclasses import replace

import numpy as np

from meshless_modes.model.particles import Particles
from meshless_modes.preparation.checks.along_tracks import AlongTracks
from meshless_modes.preparation.checks.components import AGREEMENT, FEWEST_STEPS, share_units
from meshless_modes.preparation.checks.findings import Finding
from meshless_modes.support.arrays import LazyRows

LEAST_SHARED = 0.25  # of the smaller mean square: noise on both sides may make up the rest
SURE = 3  # standard errors


def contradicted_accelerations(particles: Particles) -> Finding | None:
    """Noise in either adds to its own mean square, but not to the mean of their product.

    So for true accelerations that product is below both mean squares, but not far below both.
    """
    dim, values, measured = particles.dim, particles.values.rows, particles.accelerations
    if measured is None or particles.track_ids is None or particles.n_components < dim:
        return None
    if len(particles) < 2 or not share_units(particles):
        return None

    def both(start: int, stop: int) -> np.ndarray:
        return np.hstack([values[start:stop][:, :dim], measured.rows[start:stop]], dtype=float)

    rows = LazyRows((values.shape[0], 2 * dim), np.dtype(float), both)
    sample = AlongTracks.sample(particles.with_values(rows))
    now, then = sample.stated[sample.has(1)], sample.beside(sample.stated, 1)[sample.has(1)]
    changes, stated = (then - now)[:, :dim] / sample.step, (then + now)[:, dim:] / 2
    if len(changes) < FEWEST_STEPS:
        return None
    # Outliers in either would rule the means.
    sizes = np.column_stack([np.linalg.norm(one, axis=1) for one in (changes, stated)])
    usual = (sizes <= np.quantile(sizes, 0.98, axis=0)).all(axis=1)
    changes, stated = changes[usual], stated[usual]
    products = changes * stated
    shared, doubt = products.mean(axis=0), SURE * products.std(axis=0) / len(products) ** 0.5
    squares = np.array([np.square(one).mean(axis=0) for one in (changes, stated)])
    least = squares.min(axis=0)
    wrong = (shared + doubt < LEAST_SHARED * least) | (shared - doubt > AGREEMENT * least)
    # An axis along which next to nothing changes holds only round-off.
    wrong &= squares.max(axis=0) > 1e-4 * squares.max()
    if not wrong.any():
        return None
    axis = int(wrong.argmax())
    name = particles.metadata.axes[axis] if particles.metadata.axes else f"axis {axis}"
    fault = (
        f"the accelerations contradict their tracks, whose velocity along {name} changes "
        f"{shared[axis] / squares[1, axis]:.2g} times as fast as they say"
    )
    remedy = "They are not used: check their unit, their sign and their columns"
    return Finding(int(wrong.sum()), fault, remedy, replace(particles, accelerations=None))
