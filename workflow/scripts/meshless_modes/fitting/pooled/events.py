"""Keeping one-off events, which a prior learned from the usual flow would take for noise."""

import numpy as np

from meshless_modes.fitting.pooled.posterior import Model, solve
from meshless_modes.fitting.pooled.windows import Sampling

# A squared residual counts up to this many times its usual size, so a lone bad vector is no event.
MOST_SURPRISE = 9.0
# Mean surprise among neighbours at which an event starts to count, and counts in full.
EVENT_SURPRISE = (3.0, 5.0)
# Widths of Gaussians, in mean distances between particles.
NEIGHBOURHOOD = 1.2
EVENT_DETAIL = 0.5
EVENT_GAIN = 0.95
EVENT_TRUST = 3.0
STEPS = 6


def one_off_events(sampling: Sampling, residuals: np.ndarray, spacing: float) -> np.ndarray:
    """The state to add wherever a cluster of particles in one snapshot disagrees with the fit.

    There the residuals, (n_components, n), get a plain smooth fit that knows no other snapshot.
    spacing: the mean distance between particles.
    """
    lattice, window = sampling.lattice, sampling.window
    width, squares = spacing / lattice.spacing, residuals**2
    sums = lattice.smooth(sampling.sums(np.vstack([np.ones_like(squares[0]), squares])), width)
    usual = (sums[1:] + 1e-12) / (sums[0] + 1e-12)
    surprise = np.minimum(squares / usual[:, sampling.nodes], MOST_SURPRISE).max(axis=0)
    cells, size = sampling.nodes * window.n_slots + window.slots, lattice.size * window.n_slots
    totals = np.array([np.bincount(cells, row, size) for row in (None, surprise)], np.float32)
    counts, surprises = lattice.smooth(totals.reshape(2, lattice.size, -1), NEIGHBOURHOOD * width)
    density = width ** -len(lattice.shape)
    least, full = EVENT_SURPRISE
    share = np.clip((surprises / (counts + 0.1 * density) - least) / (full - least), 0, 1)

    unit = np.sqrt(np.mean(squares) + np.float32(1e-30))
    even = np.ones((len(residuals), lattice.size), np.float32)
    model = Model(
        lambda state: EVENT_GAIN * lattice.smooth(state, EVENT_DETAIL * width),
        even[..., None] * density**-0.5,
        even * EVENT_TRUST,
    )
    return unit * share * solve(model, sampling, residuals / unit, STEPS).state
