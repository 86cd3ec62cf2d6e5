"""A small synthetic flow with known frequencies, seen through tracked particles.

A stream passes a cylinder in a channel, and two trains of vortices travel in its wake. The flow
comes from a stream function, so it is divergence-free. Lengths are in mm and times in s.
"""

import numpy as np

from meshless_modes.model.domains import Ball, Box
from meshless_modes.support.files import PathName, written_whole

LENGTH, HEIGHT, SPEED = 200.0, 100.0, 200.0
CYLINDER = Ball([40, 0], 12)
CHANNEL = Box([0, -HEIGHT / 2], [LENGTH, HEIGHT / 2], [CYLINDER])
FREQUENCIES = (2.5, 4.0)
STRENGTHS = (900.0, 300.0)
NOISE = 0.005 * SPEED
SNAPSHOTS, STEP, PARTICLES = 200, 0.02, 600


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
        rows.append(np.column_stack([tracks, np.full(PARTICLES, time), points, measured / 1000]))
        points = _advect(points, time)
        # A particle that leaves is replaced at the inlet, and starts a new track.
        gone = np.flatnonzero(points[:, 0] > LENGTH)
        points[gone, 0] -= LENGTH
        points[gone, 1] = random.uniform(-HEIGHT / 2, HEIGHT / 2, len(gone))
        tracks[gone] = tracks.max() + 1 + np.arange(len(gone))
    header = (
        f"# synthetic: a cylinder wake with waves at {FREQUENCIES[0]} and {FREQUENCIES[1]} Hz\n"
        "track,t[s],x[mm],y[mm],u[m/s],v[m/s]"
    )
    with written_whole(path) as scratch:
        np.savetxt(
            scratch, np.concatenate(rows), "%d,%.2f,%.3f,%.3f,%.5f,%.5f", header=header, comments=""
        )


def _advect(points: np.ndarray, start: float) -> np.ndarray:
    """One snapshot later, by the midpoint rule."""
    times, step = np.linspace(start, start + STEP, 4, endpoint=False, retstep=True)
    for time in times:
        halfway = points + step / 2 * velocity(points, time)
        points = points + step * velocity(halfway, time + step / 2)
    return points
