"""Which of the times and frame numbers that a record offers is its clock.

What the files state outranks a column that is only named like a time.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from meshless_modes.model.clock import uneven_steps
from meshless_modes.readers.assembly.record import Record, spans
from meshless_modes.readers.raw import units
from meshless_modes.support.errors import InputError

NOT_THE_TIME = "If it is not the time, set time to another column, or to none, in columns"


@dataclass(frozen=True)
class Clock:
    """The clock that was chosen for a record.

    stamps: the time of each entry of the record, or its frame number if it `counts_frames`.

    frames: the frame numbers of a column, beside times.
    origin: where the stamps come from, in words.
    is_time_column: the record's column for the time is indeed the clock.
    """

    stamps: np.ndarray
    counts_frames: bool
    origin: str
    unit: str
    frames: np.ndarray | None
    is_time_column: bool
    notes: list[str]


def choose_clock(record: Record) -> Clock:
    roles, frames = record.roles, record.keys.get("frame")
    stating = next(part for part in record.parts if part.n_rows)
    notes: list[str] = []
    # The number in a file's name need not count as its column does.
    frames = _stated(record, "frame") if frames is None else frames
    times, unit = record.keys.get("time"), roles.units["time"]
    origin = repr(roles.labels.get("time"))
    if times is not None and "time" not in roles.chosen:
        is_time, notes = _doubt_the_letter_t(record, frames)
        times = times if is_time else None
    is_column = times is not None
    if not is_column and not roles.is_waived("time"):
        times, origin = _stated(record, "time"), stating.time_from
    if times is not None and frames is not None and is_constant(times) and not is_constant(frames):
        notes.append("All frames state the same time, so their numbers are used instead.")
        times = None
    if times is not None:
        if origin.endswith((".pvd", ".series")):
            notes.append(f"The times are those in {origin}.")
        frames = record.keys.get("frame")
        counts = unit == units.FRAME
        if not unit and frames is not None and np.array_equal(times, frames, True):
            counts = True
        elif not unit and not roles.true_times and _is_whole(times):
            counts = True
            notes.append(
                "The times are whole numbers without a unit, so they are taken as frame numbers. "
                "If they are times, give their unit in units."
            )
        return Clock(times, counts, origin, unit, frames, is_column, notes)
    if frames is None:
        raise InputError(
            f"{record.name}: the files hold no times or frame numbers, and no one number in their "
            "names puts them in order. Read one series at a time, or give time or frame in columns"
        )
    origin = repr(roles.labels["frame"]) if "frame" in record.keys else stating.frame_from
    # OpenLPT divides its frame numbers by the frame rate.
    return Clock(frames, _is_whole(frames), origin, unit or "s", None, is_column, notes)


def is_constant(values: np.ndarray) -> bool:
    finite = values[np.isfinite(values)]
    return bool((finite == finite[:1]).all())


def _is_whole(values: np.ndarray) -> bool:
    finite = values[np.isfinite(values)]
    return bool((finite == np.round(finite)).all())


def _stated(record: Record, role: str) -> np.ndarray | None:
    """The time or the frame of each entry, as its file states it."""
    stamps = np.array([getattr(part, role) for part in record.parts], float)
    filled = np.array([part.n_rows > 0 for part in record.parts])
    missing = np.isnan(stamps) & filled
    if not missing.any():
        return record.for_each_entry(stamps)
    if role == "time" and not missing[filled].all():
        path = record.parts[missing.argmax()].path
        raise InputError(f"{path}: a time is missing here, though other snapshots state theirs")
    return None


def _doubt_the_letter_t(record: Record, frames: np.ndarray | None) -> tuple[bool, list[str]]:
    """Whether a T or t with no unit is the time and not a temperature, and any note on that."""
    label, n_rows = record.roles.labels["time"], record.sizes.sum()
    if label.strip() not in ("T", "t"):
        return True, []
    values = record.keys["time"]
    stated = record.for_each_entry(part.time for part in record.parts)
    if np.isfinite(stated[record.sizes > 0]).all() and (label == "T" or not is_constant(stated)):
        times, *ends = spans(values, stated)
        agrees = np.allclose(ends, times, rtol=1e-4, atol=0)
        if agrees or (label == "t" and _follow_one_another(values, stated)):
            return True, []
        if not (is_constant(stated) and _counts_up(values, frames)):
            return False, [f"{label!r} is not taken as the time: the files state their times."]
    if label == "t" or "time" in record.roles.stated:
        return True, []
    if frames is None or is_constant(frames):
        if n_rows > 1 and len(pd.unique(values)) > 0.9 * n_rows:
            raise InputError(
                f"{record.name}: 'T' has {len(pd.unique(values))} values in {n_rows} rows, "
                f"so it does not group the particles into snapshots. {NOT_THE_TIME}"
            )
        levels = np.unique(values[np.isfinite(values)])
        steady = len(levels) > 2 and len(uneven_steps(levels)) < len(levels) / 2
        if len(levels) > 1 and not steady and "track" not in record.roles.labels:
            _check_start(record, np.arange(len(levels)), levels)
        return True, [f"'T' is taken as the time, as nothing else tells it. {NOT_THE_TIME}."]
    if not _follow_one_another(values, frames):
        return False, ["'T' is not taken as the time: it does not increase from frame to frame."]
    _check_start(record, *spans(values, frames)[:2])
    return True, []


def _check_start(record: Record, frames: np.ndarray, values: np.ndarray) -> None:
    """A clock starts at 0 or with the first step, or is in proportion to the frame numbers."""
    step = np.diff(values).mean()
    scaled = frames[0] * step / np.diff(frames).mean()
    if min(abs(values[0]), abs(values[0] - scaled)) > 1.5 * step:
        raise InputError(
            f"{record.name}: 'T' goes from {values[0]:g} to {values[-1]:g} in steps, so it could "
            "be the time or a temperature. Set time to T or to none in columns"
        )


def _follow_one_another(values: np.ndarray, groups: np.ndarray) -> bool:
    _, first, last = spans(values, groups)
    return len(first) > 1 and bool((first[1:] > last[:-1]).all())


def _counts_up(values: np.ndarray, frames: np.ndarray | None) -> bool:
    """Whether each frame has one value, larger than that of the frame before."""
    if frames is None:
        return False
    return _follow_one_another(values, frames) and np.array_equal(*spans(values, frames)[1:])
