"""A synthetic tank of water that sloshes in its two lowest modes, seen through tracked particles.

The velocity is that of linear wave theory. The particles fill the water at rest and follow it, so
they leave the air empty. Lengths are in mm and times in s, and the surface at rest is y = 0.
"""

import numpy as np

from meshless_modes.pipeline.examples.tracers import advected, rows_of, write_table
from meshless_modes.support.files import PathName

LENGTH, DEPTH, GRAVITY = 400.0, 150.0, 9810.0
HEIGHTS = np.array([25.0, 8.0])  # of each wave at the walls
WAVENUMBERS = np.pi * np.array([1, 2]) / LENGTH
FREQUENCIES = np.sqrt(GRAVITY * WAVENUMBERS * np.tanh(WAVENUMBERS * DEPTH)) / (2 * np.pi)
NOISE = 1.0
SNAPSHOTS, STEP, PARTICLES = 200, 0.04, 800
DESCRIPTION = "a tank that sloshes at {:.3g} and {:.3g} Hz".format(*FREQUENCIES)


def velocity(points: np.ndarray, time: float) -> np.ndarray:
    """In mm/s at `points`, (n, 2): (n, 2)."""
    rates = 2 * np.pi * FREQUENCIES
    speeds = HEIGHTS * rates * np.cos(rates * time) / np.sinh(WAVENUMBERS * DEPTH)
    along, up = points[:, :1] * WAVENUMBERS, (points[:, 1:] + DEPTH) * WAVENUMBERS
    return np.column_stack(
        [-np.sin(along) * np.cosh(up) @ speeds, np.cos(along) * np.sinh(up) @ speeds]
    )


def write_example(path: PathName) -> None:
    """A CSV file with one row for each particle in each snapshot."""
    random = np.random.default_rng(0)
    points, rows = random.uniform([0, -DEPTH], [LENGTH, 0], (PARTICLES, 2)), []
    for time in STEP * np.arange(SNAPSHOTS):
        measured = velocity(points, time) + random.normal(0, NOISE, points.shape)
        rows.append(rows_of(np.arange(PARTICLES), time, points, measured))
        points = advected(points, velocity, time, STEP)
    write_table(path, DESCRIPTION, rows)
