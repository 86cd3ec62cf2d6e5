"""A synthetic impinging jet with the real one's window, units and clock.

The jet runs down x = 0 towards a wall at the largest y, and turns into a wall jet along +x.
Lengths are in mm, velocities in m/s.
"""

import numpy as np

from meshless_modes.model.field import Field
from meshless_modes.study.cases.eddies import Route, shedding, turbulence
from meshless_modes.study.cases.jet import (
    EXIT_SPEED,
    NOZZLE_WIDTH,
    RATE,
    STROUHAL_FACTOR,
    jet_field,
)
from meshless_modes.study.cases.stream import velocities
from meshless_modes.support.arrays import LazyRows

SHEAR_LAYER_STROUHAL = 0.15
WALL_JET_STROUHAL = 0.06

LOWER, UPPER = (-0.99167, 9.7917), (36.675, 29.458)
WALL = 29.625
HALF_WIDTH = NOZZLE_WIDTH / 2
VISCOUS_LAYER = 0.5

# x, y, speed in mm/s, radius along x, radius along y, swirl. Vortices in a shear layer move at a
# little over half of the speed beside it, and their radius is near half of their spacing.
SHEAR_LAYER = np.array(
    [
        [2.0, 0.0, 3600, 2.0, 5.0, -0.8],
        [2.2, 12.0, 3600, 3.0, 6.0, -2.0],
        [2.8, 21.0, 3400, 4.0, 6.0, -2.4],
        [6.0, 25.5, 2600, 5.0, 4.5, -2.0],
        [14.0, 26.0, 2300, 5.0, 4.0, -1.2],
        [24.0, 25.0, 2000, 5.0, 4.0, -0.3],
    ]
)
WALL_JET = np.array(
    [
        [6.0, 26.0, 2200, 6.0, 4.0, -0.2],
        [18.0, 24.5, 1900, 9.0, 6.0, -1.4],
        [34.0, 22.5, 1600, 10.0, 9.0, -1.5],
        [52.0, 20.5, 1400, 11.0, 11.0, -1.2],
    ]
)
BACKGROUND = np.array(
    [
        [0.5, -6.0, 4200, 3.0, 5.0, 0.3],
        [1.0, 18.0, 4000, 4.0, 5.0, 0.7],
        [4.0, 25.5, 2800, 5.0, 5.0, 0.8],
        [16.0, 25.5, 2300, 7.0, 6.5, 0.7],
        [36.0, 23.0, 1700, 10.0, 10.0, 0.6],
        [52.0, 21.0, 1500, 12.0, 12.0, 0.5],
    ]
)
MIRRORED = np.array([-1, 1, 1, 1, 1, -1])


def make_jet(snapshots: int, shape: tuple[int, int], seed: int) -> Field:
    """The velocity, mean included, on a regular grid of `shape`."""
    axes = map(np.linspace, LOWER, UPPER, shape)
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)
    return jet_field(points, jet_velocities(snapshots, points, seed), synthetic=True)


def jet_velocities(snapshots: int, points: np.ndarray, seed: int) -> LazyRows:
    times = np.arange(snapshots) / RATE
    rngs = np.random.default_rng(seed).spawn(4)
    shear, wall = SHEAR_LAYER_STROUHAL / STROUHAL_FACTOR, WALL_JET_STROUHAL / STROUHAL_FACTOR
    trains = [
        shedding(Route(SHEAR_LAYER), shear, times[-1], rngs[0]),
        # The two layers shed in turn, as they do in a plane jet that flaps.
        shedding(Route(SHEAR_LAYER * MIRRORED), shear, times[-1], rngs[1], phase=0.5),
        shedding(Route(WALL_JET), wall, times[-1], rngs[2]),
        # Kolmogorov's exponent.
        turbulence(Route(BACKGROUND), 150, 0.2, 1 / 3, times[-1], rngs[3]),
    ]
    return velocities(times, points, _steady, _damping, trains)


def _steady(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A sech^2 jet that becomes a wall jet, which thickens linearly and entrains as it goes."""
    run, height = np.hypot(x, HALF_WIDTH) - HALF_WIDTH, WALL - y
    flux = EXIT_SPEED * HALF_WIDTH * np.tanh(x / HALF_WIDTH) * np.sqrt(1 + run / 10)
    return -flux * np.tanh(height / (3 + 0.2 * run)) * np.tanh(height / VISCOUS_LAYER)


def _damping(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.tanh((WALL - y) / (3 * VISCOUS_LAYER)) ** 2
