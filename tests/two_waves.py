"""Two synthetic travelling waves, of 2.3 and 9.4 cycles per unit of time, with energies 4 to 1."""

import numpy as np

TURN = 2 * np.pi


def slow(t, x):
    return np.sin(TURN * (2.3 * t - x))


def fast(t, x):
    return 0.5 * np.sin(TURN * (9.4 * t - 2 * x))
