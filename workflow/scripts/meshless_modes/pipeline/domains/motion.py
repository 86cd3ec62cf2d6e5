"""A body's motion, from a table of times, shifts and angles."""

import re
from pathlib import Path

import numpy as np

from meshless_modes.model.geometry.bodies import Moving
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.readers.formats import table as text_table
from meshless_modes.readers.raw import units
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.signals import finite_numbers
from meshless_modes.support.errors import InputError

AXES = ("x", "y", "z")
SYNONYMS = {"t": "time", "theta": "angle"} | {
    prefix + axis: axis for axis in AXES for prefix in ("d", "shift_")
}
RADIANS = {"rad": 1, "radians": 1, "deg": np.pi / 180, "degrees": np.pi / 180, "°": np.pi / 180}
_ANGLE = re.compile(r"((?:angle|theta)(?:_[xyz])?)[\s_]+(\w+)")


def read_motion(path: Path, shape: Domain, pivot: np.ndarray | None) -> Moving:
    """`shape` in the motion that a text table gives. A shift or angle that it lacks is zero.

    Its columns are time; x, y and z; and angle, or in 3D angle_x, angle_y and angle_z.
    """
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    tables = [table for table in text_table.read(path, {}) if len(table)]
    if not tables:
        raise InputError(f"{path}: holds no rows")
    shifted = list(AXES[: shape.dim])
    turned = [f"angle_{axis}" for axis in AXES] if shape.dim == 3 else []
    columns = _columns(tables, [*shifted, "angle", *turned], shape.dim)

    (times, time_unit), zeros = columns["time"], np.zeros(len(columns["time"][0]))
    if (stalls := np.flatnonzero(np.diff(times) <= 0)).size:
        before, after = times[stalls[0] : stalls[0] + 2]
        raise InputError(f"{path}: the times must increase, but {after:g} follows {before:g}")
    if time_unit and not units.is_time(time_unit):
        raise InputError(f"{path}: {time_unit!r} is not a unit of time")
    length_units = {columns[axis][1] for axis in shifted if axis in columns} - {""}
    if len(length_units) > 1:
        raise InputError(f"{path}: the shifts are in {' and '.join(sorted(length_units))}: use one")

    def radians(name: str) -> np.ndarray:
        values, unit = columns.get(name, (zeros, "rad"))
        if unit.lower() not in RADIANS:
            raise InputError(f"{path}: give the unit of the angle, as '{name} [deg]' or [rad]")
        return values * RADIANS[unit.lower()]

    angles = radians("angle") if "angle" in columns else None
    if columns.keys() & set(turned):
        if angles is not None:
            raise InputError(f"{path}: give either angle, or angle_x, angle_y and angle_z")
        angles = np.column_stack([radians(name) for name in turned])
    return Moving(
        shape,
        times * units.SECONDS.get(time_unit, 1),
        np.column_stack([columns.get(axis, (zeros,))[0] for axis in shifted]),
        angles,
        pivot=pivot,
        length_unit="".join(length_units),
    )


def _columns(tables: list[Table], moves: list[str], dim: int) -> dict[str, tuple[np.ndarray, str]]:
    """The values and the unit of the time, and of those `moves` that the table has."""
    found, path, labels = {}, tables[0].path, tables[0].labels
    for index, label in enumerate(labels):
        name, unit = units.split_label(label.lower())
        if match := _ANGLE.fullmatch(name):
            name, unit = (name, unit) if match[2] in AXES else (match[1], match[2])
        name = SYNONYMS.get(name, name)
        if name in found:
            raise InputError(f"{path}: two columns give the {name}, one of them {label!r}")
        if name in ("time", *moves):
            found[name] = np.concatenate([finite_numbers(table, index) for table in tables]), unit
        elif name.removeprefix("angle_") in AXES and tables[0].numbers(index).any():
            raise InputError(f"{path}: a {dim}D body cannot move by {label!r}")
    if "time" not in found or len(found) < 2:
        raise InputError(
            f"{path}: a motion needs a column time, and any of {', '.join(moves)}. "
            f"It has {', '.join(map(repr, labels))}"
        )
    return found
