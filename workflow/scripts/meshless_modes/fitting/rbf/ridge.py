"""Choosing the ridge of the paper's fit by held-out error."""

from functools import cache

import numpy as np

from meshless_modes.fitting.options import RIDGE
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.fitting.rbf.fit import fit_weights
from meshless_modes.fitting.validation.holdout import relative_error, split, spread_snapshots
from meshless_modes.model.particles import Particles

RIDGES = (1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0)


def held_out_error(
    kept: Particles, held: Particles, basis: RbfBasis, ridge: float = RIDGE
) -> float:
    """Of the paper's fit of `kept`, at `held`, which has the same snapshots."""
    matrix, offsets = basis.values_at(held.positions.rows[:]), held.positions.offsets
    weights = fit_weights(kept, basis, ridge=ridge)
    fitted = [matrix[offsets[at] : offsets[at + 1]] @ row for at, row in enumerate(weights)]
    return relative_error(held.values.rows[:] - np.concatenate(fitted), held.values.rows[:])


def select_ridge(particles: Particles, basis: RbfBasis) -> float:
    """The ridge of the per-snapshot fit with the least error at held-out particles."""
    kept, held = split(particles.select(spread_snapshots(particles)))

    @cache
    def error(rung: int) -> float:
        return held_out_error(kept, held, basis, RIDGES[rung])

    # Walking downhill from the paper's value takes a third of the fits of trying every rung.
    rung = int(np.argmin(np.abs(np.log(RIDGES) - np.log(RIDGE))))
    for step in (1, -1):
        while 0 <= rung + step < len(RIDGES) and error(rung + step) < error(rung):
            rung += step
    return RIDGES[rung]
