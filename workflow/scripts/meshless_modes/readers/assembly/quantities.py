"""Positions and velocities in one system of units.

Positions keep the unit that they have, times are in seconds, and a velocity is in the first over
the second. So a gradient of velocity is in 1/s, whatever mixture the files hold.
"""

import numpy as np

from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.assembly.timeline import Timeline
from meshless_modes.readers.raw import units
from meshless_modes.support.errors import InputError

# Tracks and velocities agree if their speeds are within this factor of each other.
AGREEMENT = 1.25
PER_FRAME_TOLERANCE = 0.05


def speed_unit(length: str, time: str) -> str:
    """Unknown if a part is, except that a rate per frame always says so: it needs dt later."""
    if time == units.FRAME:
        return f"{length or 'length'}/{time}"
    return f"{length}/{time}" if length and time else ""


def stacked(
    record: Record, columns: dict[str, np.ndarray], roles: list[str]
) -> tuple[np.ndarray, str]:
    """The components of a vector, (n_rows, n_components), in the unit of the first that has one."""
    unit = next((record.units[role] for role in roles if record.units[role]), "")
    array = np.column_stack([columns[role] for role in roles])
    for at, role in enumerate(roles):
        own = (record.units[role] or unit).partition("/")
        length, time = (units.factor(own[part], unit.partition("/")[part]) for part in (0, 2))
        if length is None or time is None:
            raise InputError(
                f"{record.name}: {record.labels[role]!r} is in {record.units[role]}, which cannot "
                f"be converted to the {unit} of the other components"
            )
        array[:, at] *= length / time
    return array, unit


def velocity_scale(
    record: Record, unit: str, length_unit: str, timeline: Timeline, pace: float | None
) -> tuple[float, str]:
    """The factor that brings the files' velocities into the system, and their unit after it.

    `pace` is the speed of the tracks over that of the velocities as they stand, if it is known.
    """
    frame_time = timeline.frame_time
    stated = any(role in record.stated for role in "uvw")
    if not stated and pace and frame_time and _is_per_frame(pace, frame_time):
        if not unit.endswith(f"/{units.FRAME}") and not _agree(pace):
            record.notes.append("The velocities match the tracks' steps, so they are per frame.")
        if timeline.unit == units.FRAME or not _agree(pace):
            unit = f"/{units.FRAME}"
    length, per, time = unit.partition("/")
    if not per or not units.is_time(time):
        _check_pace(record, pace, timeline)
        return 1.0, unit

    scale = units.factor(length or length_unit, length_unit)
    if scale is None:
        record.notes.append(
            f"The velocities are in {unit} and the positions in {length_unit or 'no stated unit'}, "
            "so gradients mix the two. Give the length in units if it is known."
        )
    scale, length = (1.0, length) if scale is None else (scale, length_unit)
    if time in units.SECONDS:
        scale, time = scale / units.SECONDS[time], "s"
    elif timeline.unit != units.FRAME:
        steps = np.diff(timeline.times)
        scale /= frame_time or (float(np.median(steps)) if steps.size else 1.0)
        time = timeline.unit
    if scale != 1:
        target = speed_unit(length, time) or "the unit of the positions over that of the times"
        origin = f"length{unit}" if unit.startswith("/") else unit
        record.notes.append(f"The velocities are converted from {origin} to {target}.")
    if time != units.FRAME:
        _check_pace(record, pace and pace / scale, timeline)
    return scale, speed_unit(length, time)


def _is_per_frame(pace: float, frame_time: float) -> bool:
    """Whether velocities equal the steps from frame to frame, whatever the format's custom is.

    Near 1000 frames a second, m/s beside mm looks much the same, so that must fit no better.
    """
    misfit, as_metres = np.abs(np.log([pace * frame_time, pace / 1000]))
    return bool(misfit < min(PER_FRAME_TOLERANCE, as_metres + 1e-9))


def _agree(ratio: float) -> bool:
    return 1 / AGREEMENT < ratio < AGREEMENT


def _check_pace(record: Record, pace: float | None, timeline: Timeline) -> None:
    if pace is None:
        return
    if timeline.unit == units.FRAME:
        record.notes.append(f"The tracks and their velocities suggest that dt is {pace:.2g}.")
    elif not _agree(pace):
        record.notes.append(
            f"The tracks move {pace:.3g} times as fast as their velocities say: check dt and units."
        )
