"""A small synthetic flow with known frequencies, seen through tracked particles.

A stream passes a cylinder in a channel, and two trains of vortices travel in its wake. The flow
comes from a stream function, so it is divergence-free. Lengths are in mm and times in s.
"""

import numpy as np

from meshless_modes.model.geometry.domains import Ball, Box
from meshless_modes.pipeline.examples.tracers import advected, rows_of, write_table
from meshless_modes.support.files import PathName

LENGTH, HEIGHT, SPEED = 200.0, 100.0, 200.0
CYLINDER = Ball([40, 0], 12)
CHANNEL = Box([0, -HEIGHT / 2], [LENGTH, HEIGHT / 2], [CYLINDER])
FREQUENCIES = (2.5, 4.0)
STRENGTHS = (900.0, 300.0)
NOISE = 0.005 * SPEED
SNAPSHOTS, STEP, PARTICLES = 200, 0.02, 600
DESCRIPTION = "a cylinder wake with waves at {} and {} Hz".format(*FREQUENCIES)


def stream_function(x: np.ndarray, y: np.ndarray, time: float) -> np.ndarray:
    """In mm²/s. It is constant along the walls and around the cylinder."""
    wake = (1 + np.tanh((x - 70) / 15)) / 2
    across = (np.cos(np.pi * y / HEIGHT) ** 2, np.sin(2 * np.pi * y / HEIGHT))
    vortices = sum(
        strength * profile * np.cos(2 * np.pi * frequency * (x / SPEED - time))
        for frequency, strength, profile in zip(FREQUENCIES, STRENGTHS, across, strict=True)
    )
    squared = ((x - CYLINDER.centre[0]) ** 2 + (y - CYLINDER.centre[1]) ** 2) / CYLINDER.radius**2
    return (SPEED * y + wake * vortices) * (1 - np.exp((1 - squared) / 2))


def velocity(points: np.ndarray, time: float) -> np.ndarray:
    """In mm/s at `points`, (n, 2): (n, 2)."""
    # A complex step gives derivatives to round-off.
    (x, y), step = points.T, 1e-20j
    slopes = stream_function(x, y + step, time), -stream_function(x + step, y, time)
    return np.column_stack(slopes).imag / step.imag


def write_example(path: PathName) -> None:
    """A CSV file with one row for each particle in each snapshot."""
    random = np.random.default_rng(0)
    points = CHANNEL.random_points(PARTICLES, random)
    tracks, rows = np.arange(PARTICLES), []
    for time in STEP * np.arange(SNAPSHOTS):
        measured = velocity(points, time) + random.normal(0, NOISE, points.shape)
        rows.append(rows_of(tracks, time, points, measured))
        points = advected(points, velocity, time, STEP)
        # A particle that leaves is replaced at the inlet, and starts a new track.
        gone = np.flatnonzero(points[:, 0] > LENGTH)
        points[gone, 0] -= LENGTH
        points[gone, 1] = random.uniform(-HEIGHT / 2, HEIGHT / 2, len(gone))
        tracks[gone] = tracks.max() + 1 + np.arange(len(gone))
    write_table(path, DESCRIPTION, rows)
