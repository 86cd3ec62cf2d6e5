"""Positions and velocities in one system of units.

Positions keep the unit that they have, times are in seconds, and a velocity is in the first over
the second. So a gradient of velocity is in 1/s, whatever mixture the files hold.
"""

import re
from typing import NamedTuple

import numpy as np

from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.assembly.timeline import Timeline
from meshless_modes.readers.raw import units
from meshless_modes.readers.raw.roles import ACCELERATION, AXES, VELOCITY
from meshless_modes.readers.raw.wording import Caution
from meshless_modes.support.errors import InputError

# Tracks and velocities agree if their speeds are within this factor of each other.
AGREEMENT = 1.25
PER_FRAME_TOLERANCE = 0.05


def speed_unit(length: str, time: str) -> str:
    """Unknown if a part is, except that a rate per frame always says so: it needs dt later."""
    if time == units.FRAME:
        return f"{length or 'length'}/{time}"
    return f"{length}/{time}" if length and time else ""


def unit_of(record: Record, roles: list[str]) -> str:
    return next((record.roles.units[role] for role in roles if record.roles.units[role]), "")


def stacked(record: Record, columns: dict[str, np.ndarray], roles: list[str]) -> np.ndarray:
    """A vector, (n_rows, n_components), in the unit of the first component that has one."""
    unit, array = unit_of(record, roles), np.column_stack([columns[role] for role in roles])
    for at, role in enumerate([] if roles == record.roles.values else roles):
        own = (record.roles.units[role] or unit).partition("/")
        length, time = (units.factor(own[part], unit.partition("/")[part]) for part in (0, 2))
        if length is None or time is None:
            raise InputError(
                f"{record.name}: {record.roles.labels[role]!r} is in {record.roles.units[role]}, "
                f"which cannot be converted to the {unit} of the other components"
            )
        array[:, at] *= length / time
    return array


class Units(NamedTuple):
    """The decision on units.

    scale: what the files' values are multiplied by. value: their unit after that.
    per_time: the part of `scale` that converts the time.
    """

    scale: float
    value: str
    notes: list[str]
    per_time: float = 1.0


def find_units(record: Record, timeline: Timeline, pace: float | None) -> Units:
    """`pace` is the speed of the tracks over that of the files' velocities, if it is known."""
    roles, notes = record.roles, []
    length_unit, unit = unit_of(record, roles.coordinates), unit_of(record, roles.components)
    if roles.values:
        is_alike = len({roles.units[role] for role in roles.values}) == 1
        return Units(1.0, unit if is_alike else "", [])
    if not roles.components:
        notes.append("The velocities are differences of position along the tracks.")
        return Units(1.0, speed_unit(length_unit, timeline.unit), notes)
    step = float(np.median(np.diff(timeline.times))) if len(timeline.times) > 1 else 1.0
    interval = timeline.frame_time or step
    # Some trackers count the frames that they skip, and others only those that they use.
    for guess, name in [(interval, "frame"), (step, "snapshot")] if timeline.frame_time else ():
        if pace and not roles.stated & set(VELOCITY) and _is_displacement(pace, guess):
            if not _agree(pace) and (name != "frame" or not unit.endswith(f"/{units.FRAME}")):
                notes.append(f"The velocities match the tracks' steps, so they are per {name}.")
            if timeline.unit == units.FRAME or not _agree(pace):
                unit, interval = f"/{units.FRAME}", guess
            break
    length, _, time = unit.partition("/")
    if (seconds := units.seconds_in(time)) is None and time != units.FRAME:
        return Units(1.0, unit, notes + _check_pace(pace, timeline))
    if (scale := units.factor(length or length_unit, length_unit)) is None:
        notes.append(
            f"The velocities are in {unit} and the positions in {length_unit or 'no stated unit'}, "
            "so gradients mix the two. Give the length in units if it is known."
        )
    scale, length = (1.0, length) if scale is None else (scale, length_unit)
    per_time = 1 / (seconds or interval)
    scale, time = (scale / seconds, "s") if seconds else (scale / interval, timeline.unit)
    if not seconds and time != units.FRAME and "track" not in roles.labels:
        delay = (
            f"The pulse delay is assumed to be that of the frames, {interval:g}. If the images "
            f"of a pair are closer, give it in units, as in velocity={length or 'px'}/250us."
        )
        notes.append(Caution(delay))
    if scale != 1:
        target = speed_unit(length, time) or "the unit of the positions over that of the times"
        origin = f"length{unit}" if unit.startswith("/") else unit
        notes.append(f"The velocities are converted from {origin} to {target}.")
    if time != units.FRAME:
        notes += _check_pace(pace and pace / scale, timeline)
    return Units(scale, speed_unit(length, time), notes, per_time)


def accelerations(
    record: Record, found: Units, columns: dict[str, np.ndarray]
) -> np.ndarray | None:
    """(n_rows, dim), if the files have them. Without a unit they follow that of the velocity."""
    labels = record.roles.accelerations
    wanted = [ACCELERATION[AXES.index(axis)] for axis in record.roles.coordinates]
    if record.roles.values or not any(record.highest.get(role, 0) > 0 for role in wanted):
        return None
    target, parts = found.value.partition("/"), []
    for role in wanted:
        unit = units.split_label(labels.get(role, ""))[1].replace("-2", "-1")
        own = units.standard(re.sub(r"(\^|\*\*)?[2²]$", "", unit)).partition("/")
        length, time = (units.factor(own[part], target[part]) for part in (0, 2))
        scale = length / time**2 if unit and length and time else found.scale * found.per_time
        parts.append(scale * columns.get(role, np.full(len(columns["rejected"]), np.nan)))
    return np.column_stack(parts)


def _is_displacement(pace: float, frame_time: float) -> bool:
    """Whether velocities equal the steps from frame to frame, whatever the format's custom is.

    Near 1000 frames a second, m/s beside mm looks much the same, so that must fit no better.
    """
    misfit, as_metres = np.abs(np.log([pace * frame_time, pace / 1000]))
    return bool(misfit < min(PER_FRAME_TOLERANCE, as_metres + 1e-9))


def _agree(ratio: float) -> bool:
    return 1 / AGREEMENT < ratio < AGREEMENT


def _check_pace(pace: float | None, timeline: Timeline) -> list[str]:
    if pace is not None and timeline.unit == units.FRAME:
        return [f"The tracks and their velocities suggest that dt is {pace:.2g}."]
    if pace is None or _agree(pace):
        return []
    note = f"The tracks move {pace:.3g} times as fast as their velocities say: check dt and units."
    return [Caution(note)]
