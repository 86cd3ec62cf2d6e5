"""Longitude and latitude as metres on the plane that touches the Earth at their middle."""

import numpy as np

from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.raw import roles, units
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


def project(record: Record, columns: dict[str, np.ndarray]) -> None:
    """Turn x and y, and velocities to the east and north, into those of the plane."""
    known = (np.abs(columns["x"]) <= 360) & (np.abs(columns["y"]) <= 90)
    lon, lat = (units.split_label(record.labels[axis])[0] for axis in "xy")
    keep_degrees = f"To keep them as they are, give x={lon} and y={lat} in columns"
    east, north, up = _directions(
        *np.radians(np.where(known, [columns["x"], columns["y"]], np.nan))
    )

    def find_middle() -> np.ndarray:
        if known.sum() <= np.isfinite(columns["x"]).sum() / 2:
            raise InputError(
                f"{record.name}: {lon} and {lat} are mostly not degrees. {keep_degrees}"
            )
        x, y, z = up[:, known].mean(axis=1)
        return np.round(np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]), 4)

    middle = record.once("middle", find_middle)
    frame = _directions(*np.radians(middle))
    nearness = float(np.nanmin(frame[2] @ up, initial=1))
    if (reach := np.degrees(np.arccos(np.clip(nearness, -1, 1)))) > WIDEST:
        raise InputError(
            f"{record.name}: the positions lie up to {reach:.0f} degrees from their middle, and a "
            f"flat map serves up to {WIDEST}. Choose a region first. {keep_degrees}"
        )
    offsets = _on_the_ellipsoid(up) - _on_the_ellipsoid(frame[2][:, None])
    columns["x"], columns["y"] = frame[:2] @ offsets
    record.units |= {"x": "m", "y": "m"}
    if columns.keys() >= {"u", "v"}:
        scale = units.factor(*(record.units[role].partition("/")[0] for role in "vu")) or 1.0
        u, v = frame[:2] @ (east * columns["u"] + north * columns["v"] * scale)
        columns["u"], columns["v"] = u, v / scale
    if roles.key(record.labels.get("z", "")) == "depth":
        columns["z"] = -columns["z"]
        record.note("z is the depth with its sign turned, so that it points up.")
    shrinkage = 1 - record.once("nearness", lambda: nearness)
    record.note(
        f"Longitude and latitude are projected on the plane that touches the Earth at "
        f"{middle[0]:.4f} E, {middle[1]:.4f} N: x and y are metres east and north of there, and "
        f"lengths shrink by up to {100 * shrinkage:.2g}%."
    )
