"""Which of the times and frame numbers that a record offers is its clock.

What the files state outranks a column that is only named like a time.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from meshless_modes.model.clock import uneven_steps
from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.raw import units
from meshless_modes.support.errors import InputError

NOT_THE_TIME = "If it is not the time, set time to another column, or to none, in columns"


@dataclass(frozen=True)
class Clock:
    """stamps: the time of each entry of the record, or its frame number if it `counts_frames`.

    frames: the frame numbers of a column, beside times.
    origin: where the stamps come from, in words.
    """

    stamps: np.ndarray
    counts_frames: bool
    origin: str
    frames: np.ndarray | None = None


def choose_clock(record: Record) -> Clock:
    frames = _of_entries(record, "frame")
    if "time" in record.keys and "time" not in record.chosen:
        _doubt_the_letter_t(record, frames)
    unwanted = "time" in record.chosen and "time" not in record.keys
    times = None if unwanted else _of_entries(record, "time")
    if times is not None and frames is not None and is_constant(times) > is_constant(frames):
        record.note("All frames state the same time, so their numbers are used instead.")
        times = None
    if times is not None:
        origin = _origin(record, "time")
        if origin.endswith((".pvd", ".series")):
            record.note(f"The times are those in {origin}.")
        if _counts_frames(record, times, frames):
            return Clock(times, True, origin)
        return Clock(times, False, origin, frames if "frame" in record.keys else None)
    if frames is None:
        raise InputError(
            f"{record.name}: the files hold no times or frame numbers, and no one number in their "
            "names puts them in order. Read one series at a time, or give time or frame in columns"
        )
    if not _is_whole(frames):  # OpenLPT divides its frame numbers by the frame rate.
        record.units["time"] = record.units["time"] or "s"
    return Clock(frames, _is_whole(frames), _origin(record, "frame"))


def is_constant(values: np.ndarray) -> bool:
    finite = values[np.isfinite(values)]
    return bool((finite == finite[:1]).all())


def _is_whole(values: np.ndarray) -> bool:
    finite = values[np.isfinite(values)]
    return bool((finite == np.round(finite)).all())


def _origin(record: Record, role: str) -> str:
    if role in record.labels:
        return repr(record.labels[role])
    return getattr(next(part for part in record.parts if part.n_rows), f"{role}_from")


def _of_entries(record: Record, role: str) -> np.ndarray | None:
    """The time or the frame of each entry."""
    if role in record.keys:
        # The number in a file's name need not count as its column does.
        return record.keys[role]
    stamps = np.array([getattr(part, role) for part in record.parts], float)
    filled = np.array([part.n_rows > 0 for part in record.parts])
    missing = np.isnan(stamps) & filled
    if not missing.any():
        return record.for_each_entry(stamps)
    if role == "time" and not missing[filled].all():
        path = record.parts[missing.argmax()].path
        raise InputError(f"{path}: a time is missing here, though other snapshots state theirs")
    return None


def _counts_frames(record: Record, times: np.ndarray, frames: np.ndarray | None) -> bool:
    if unit := record.units["time"]:
        return unit == units.FRAME
    if "frame" in record.keys and frames is not None and np.array_equal(times, frames, True):
        return True
    if record.true_times or not _is_whole(times):
        return False
    record.note(
        "The times are whole numbers without a unit, so they are taken as frame numbers. "
        "If they are times, give their unit in units."
    )
    return True


def _doubt_the_letter_t(record: Record, frames: np.ndarray | None) -> None:
    """Set aside a column called T or t, with no unit, if it is more likely a temperature."""
    label = record.labels["time"]
    if label.strip() not in ("T", "t"):
        return
    values = record.keys["time"]
    stated = record.for_each_entry(part.time for part in record.parts)
    if np.isfinite(stated[record.sizes > 0]).all() and (label == "T" or not is_constant(stated)):
        spans = _spans(values, stated)
        agrees = np.allclose(spans.to_numpy(), spans.index.to_numpy()[:, None], rtol=1e-4, atol=0)
        if agrees or (label == "t" and _follow_one_another(spans)):
            return
        if not (is_constant(stated) and _counts_up(values, frames)):
            _set_aside(record, "the files state their times")
            return
    if label == "t" or "time" in record.stated:
        return
    if frames is None or is_constant(frames):
        if record.n_rows > 1 and len(pd.unique(values)) > 0.9 * record.n_rows:
            raise InputError(
                f"{record.name}: 'T' has {len(pd.unique(values))} values in {record.n_rows} rows, "
                f"so it does not group the particles into snapshots. {NOT_THE_TIME}"
            )
        levels = np.unique(values[np.isfinite(values)])
        steady = len(levels) > 2 and len(uneven_steps(levels)) < len(levels) / 2
        if len(levels) > 1 and not steady and "track" not in record.labels:
            _check_start(record, levels, np.arange(len(levels)))
        record.note(f"'T' is taken as the time, as nothing else tells it. {NOT_THE_TIME}.")
        return
    spans = _spans(values, frames)
    if not _follow_one_another(spans):
        _set_aside(record, "it does not increase from frame to frame")
        return
    _check_start(record, spans["min"].to_numpy(), spans.index.to_numpy())


def _check_start(record: Record, values: np.ndarray, frames: np.ndarray) -> None:
    """A clock starts at 0 or with the first step, or is in proportion to the frame numbers."""
    step = np.diff(values).mean()
    scaled = frames[0] * step / np.diff(frames).mean()
    if min(abs(values[0]), abs(values[0] - scaled)) > 1.5 * step:
        raise InputError(
            f"{record.name}: 'T' goes from {values[0]:g} to {values[-1]:g} in steps, so it could "
            "be the time or a temperature. Set time to T or to none in columns"
        )


def _spans(values: np.ndarray, groups: np.ndarray) -> pd.DataFrame:
    return pd.Series(values).groupby(groups).agg(["min", "max"]).dropna()


def _follow_one_another(spans: pd.DataFrame) -> bool:
    return len(spans) > 1 and bool(
        (spans["min"].to_numpy()[1:] > spans["max"].to_numpy()[:-1]).all()
    )


def _counts_up(values: np.ndarray, frames: np.ndarray | None) -> bool:
    """Whether each frame has one value, larger than that of the frame before."""
    spans = None if frames is None else _spans(values, frames)
    return spans is not None and _follow_one_another(spans) and spans["min"].equals(spans["max"])


def _set_aside(record: Record, reason: str) -> None:
    label = record.labels.pop("time")
    del record.keys["time"]
    record.spare_labels.append(label)
    record.note(f"{label!r} is not taken as the time: {reason}.")
