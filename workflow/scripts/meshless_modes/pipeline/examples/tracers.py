"""What the examples share: tracers that follow a flow, and the file that holds them."""

from collections.abc import Callable, Sequence

import numpy as np

from meshless_modes.support.files import PathName, written_whole

# (points, (n, 2) in mm; a time in s) -> (n, 2) in mm/s
Velocity = Callable[[np.ndarray, float], np.ndarray]


def advected(points: np.ndarray, velocity: Velocity, start: float, duration: float) -> np.ndarray:
    """The points so much later, by the midpoint rule."""
    times, step = np.linspace(start, start + duration, 4, endpoint=False, retstep=True)
    for time in times:
        halfway = points + step / 2 * velocity(points, time)
        points = points + step * velocity(halfway, time + step / 2)
    return points


def rows_of(tracks: np.ndarray, time: float, points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """One snapshot of the table. Its velocities are in m/s, as trackers often write them."""
    return np.column_stack([tracks, np.full(len(tracks), time), points, values / 1000])


def write_table(path: PathName, description: str, snapshots: Sequence[np.ndarray]) -> None:
    header = f"# synthetic: {description}\ntrack,t[s],x[mm],y[mm],u[m/s],v[m/s]"
    style = "%d,%.2f,%.3f,%.3f,%.5f,%.5f"
    with written_whole(path) as scratch:
        np.savetxt(scratch, np.concatenate(snapshots), style, header=header, comments="")
