"""Longitude and latitude as metres on the plane that touches the Earth at their middle."""

from typing import NamedTuple

import numpy as np

from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.assembly.windows import Window
from meshless_modes.readers.raw import units
from meshless_modes.support.errors import InputError

# WGS 84.
RADIUS, FLATTENING = 6378137.0, 1 / 298.257223563
# So many degrees from the middle, the plane shortens lengths towards it by 13%.
WIDEST = 30


def _directions(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """East, north and up in the Earth's frame, (3, 3, ...), at angles in radians."""
    east = [-np.sin(lon), np.cos(lon), 0 * lon]
    north = [-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)]
    up = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return np.array([east, north, up])


def _on_the_ellipsoid(up: np.ndarray) -> np.ndarray:
    """The points, (3, n), whose normals are `up`."""
    squared = FLATTENING * (2 - FLATTENING)
    return RADIUS * up * np.array([[1], [1], [1 - squared]]) / np.sqrt(1 - squared * up[2] ** 2)


class Projection(NamedTuple):
    """The plane that longitudes and latitudes are projected on.

    frame: (3, 3), east, north and up where the plane touches. None keeps the positions.
    """

    frame: np.ndarray | None
    notes: list[str]


def _local_directions(window: Window) -> np.ndarray:
    lon, lat = window.columns["x"], window.columns["y"]
    known = (np.abs(lon) <= 360) & (np.abs(lat) <= 90) & (window.snapshot >= 0)
    return _directions(*np.radians(np.where(known, [lon, lat], np.nan)))


def _refusal(record: Record, fault: str) -> InputError:
    lon, lat = (units.split_label(record.roles.labels[axis])[0] for axis in "xy")
    return InputError(
        f"{record.name}: {lon} and {lat} {fault}. To keep them as they are, give x={lon} and "
        f"y={lat} in columns"
    )


def find_projection(record: Record, sample: Window) -> Projection:
    if not record.roles.geographic:
        return Projection(None, [])
    up = _local_directions(sample)[2]
    if (up := up[:, np.isfinite(up[2])]).shape[1] <= np.isfinite(sample.columns["x"]).sum() / 2:
        raise _refusal(record, "are mostly not degrees")
    x, y, z = up.mean(axis=1)
    middle = np.round(np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]), 4)
    frame = _directions(*np.radians(middle))
    note = (
        f"Longitude and latitude are projected on the plane that touches the Earth at "
        f"{middle[0]:.4f} E, {middle[1]:.4f} N: x and y are metres east and north of there, and "
        f"lengths shrink by up to {100 * (1 - np.min(frame[2] @ up, initial=1)):.2g}%."
    )
    return Projection(frame, [note])


def project(record: Record, frame: np.ndarray, window: Window) -> dict[str, np.ndarray]:
    """The columns, with x and y, and velocities to the east and north, as those of the plane."""
    (east, north, up), columns = _local_directions(window), window.columns
    nearness = float(np.nanmin(frame[2] @ up, initial=1))
    if (reach := np.degrees(np.arccos(np.clip(nearness, -1, 1)))) > WIDEST:
        limit = f"a flat map serves up to {WIDEST}. Choose a region first"
        raise _refusal(record, f"lie up to {reach:.0f} degrees from their middle, and {limit}")
    x, y = frame[:2] @ (_on_the_ellipsoid(up) - _on_the_ellipsoid(frame[2][:, None]))
    if not columns.keys() >= {"u", "v"}:
        return columns | {"x": x, "y": y}
    scale = units.factor(*(record.roles.units[role].partition("/")[0] for role in "vu")) or 1.0
    u, v = frame[:2] @ (east * columns["u"] + north * columns["v"] * scale)
    return columns | {"x": x, "y": y, "u": u, "v": v / scale}
