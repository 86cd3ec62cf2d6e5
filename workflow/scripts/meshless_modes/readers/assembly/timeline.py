"""Which snapshot each entry is in, when that was, and where the record has gaps."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from meshless_modes.model.clock import uneven_steps, usual_step
from meshless_modes.model.runs import Run
from meshless_modes.readers.assembly import runs
from meshless_modes.readers.assembly.clocks import NOT_THE_TIME, Clock, is_constant
from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.raw import units
from meshless_modes.support.errors import InputError

# A missing frame doubles a step, so a step this much longer than the usual one is a gap.
GAP_RATIO = 1.75


@dataclass(frozen=True)
class Timeline:
    """Every snapshot that the files know of, empty ones too.

    snapshot: (n_entries,), -1 for one without a time.
    times: (n_t,), in `unit`.
    joined: (n_t - 1,), whether a snapshot and the next have no gap between them.
    frame_time: how long a frame lasts, in `unit`, if the files count frames.
    runs: empty for a record of one run.
    """

    snapshot: np.ndarray
    times: np.ndarray
    unit: str
    joined: np.ndarray
    frame_time: float | None
    runs: tuple[Run, ...] = ()

    @property
    def run(self) -> np.ndarray:
        """The run of each snapshot, (n_t,), counted from 0."""
        return np.searchsorted([run.start for run in self.runs[1:]], self.times, "right")


def make_timeline(record: Record, clock: Clock, dt: float | None, dt_unit: str) -> Timeline:
    stamps = clock.stamps

    def of_run(entries: np.ndarray | slice) -> Timeline:
        if clock.counts_frames:
            return _from_frames(record, stamps[entries], dt, dt_unit)
        frames = None if clock.frames is None else clock.frames[entries]
        timeline = _from_times(record, stamps[entries], frames, record.sizes[entries].sum())
        return timeline if dt is None else _evened(record, timeline, dt, dt_unit)

    names, run = runs.find_runs(record, stamps)
    if len(names) == 1:
        timeline = of_run(slice(None))
    else:
        members = pd.Series(run).groupby(np.where(np.isfinite(stamps), run, -1)).indices
        members = {names[at]: entries for at, entries in sorted(members.items()) if at >= 0}
        each = {name: of_run(entries) for name, entries in members.items()}
        timeline = _end_to_end(each, members, len(run)) if each else of_run(slice(None))
    runs.check_one_file_a_snapshot(record, timeline.snapshot, timeline.times)
    return timeline


def _end_to_end(each: dict[str, Timeline], members: dict[str, np.ndarray], size: int) -> Timeline:
    """The timelines of the runs as one. `members` are the entries of each, among `size`."""
    times, placed = runs.on_one_axis({name: own.times for name, own in each.items()})
    snapshot, start = np.full(size, -1), 0
    for name, own in each.items():
        snapshot[members[name]] = np.where(own.snapshot < 0, -1, own.snapshot + start)
        start += len(own.times)
    joined = np.concatenate([np.append(own.joined, False) for own in each.values()])[:-1]
    first = next(iter(each.values()))
    return Timeline(snapshot, times, first.unit, joined, first.frame_time, placed)


def _distinct(record: Record, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values, up to round-off, and the index among them of each value (or -1)."""
    finite = np.isfinite(values)
    levels = np.unique(values[finite])
    if not levels.size:
        raise InputError(f"{record.name}: no row has a time or a frame number")
    tolerance = max(1e-12 * np.ptp(levels), 4 * np.spacing(np.abs(levels).max()))
    levels = levels[np.diff(levels, prepend=-np.inf) > tolerance]
    return levels, np.where(finite, np.searchsorted(levels, values, "right") - 1, -1)


def _stride(frames: np.ndarray) -> float:
    """The step between frame numbers. A run may stop at any count, so its last step is no guide."""
    steps = np.diff(frames)
    return float((steps[:-1] if len(steps) > 2 else steps).min(initial=np.inf))


def _from_frames(record: Record, frames: np.ndarray, dt: float | None, dt_unit: str) -> Timeline:
    levels, snapshot = _distinct(record, frames)
    stride = _stride(levels)
    if len(record.parts) == 1 and not record.axes and not record.labels.keys() & {"time", "frame"}:
        record.note(
            "No column is known as the time or the frame, so all rows are one snapshot. "
            "If there is one, give it in columns."
        )
    if dt is None:
        record.note(
            "The files count frames and hold no times, so frequencies are in cycles per frame. "
            "Give dt for physical units."
        )
    if 1 < stride < np.inf:
        record.note(
            f"The frame numbers go up by {stride:g}, so snapshots are {stride:g} "
            f"{'frames' if dt is None else 'times dt'} apart."
        )
    step, unit = (1.0, units.FRAME) if dt is None else (dt, dt_unit)
    return Timeline(snapshot, levels * step, unit, np.diff(levels) < GAP_RATIO * stride, step)


def _from_times(
    record: Record, times: np.ndarray, frames: np.ndarray | None, n_rows: int
) -> Timeline:
    unit = record.units["time"]
    if unit in units.SECONDS:
        times, unit = times * units.SECONDS[unit], "s"
    label = record.labels.get("time", "time")
    if frames is None or is_constant(frames):
        levels, snapshot = _distinct(record, times)
        if "time" in record.keys and n_rows > 100 and len(levels) > 0.9 * n_rows:
            raise InputError(
                f"{record.name}: {label!r} has {len(levels)} values in {n_rows} rows, so it does "
                f"not group the particles into snapshots. {NOT_THE_TIME}"
            )
        return Timeline(snapshot, levels, unit, _joined(levels), None)
    numbers, snapshot = _distinct(record, np.where(np.isfinite(times), frames, np.nan))
    known = snapshot >= 0
    first, last = np.full(len(numbers), np.inf), np.full(len(numbers), -np.inf)
    np.minimum.at(first, snapshot[known], times[known])
    np.maximum.at(last, snapshot[known], times[known])
    if (clash := np.flatnonzero(first[1:] <= last[:-1])).size:
        before, after = numbers[clash[0] : clash[0] + 2]
        raise InputError(
            f"{record.name}: {label!r} does not increase from frame {before:.0f} to frame "
            f"{after:.0f}. {NOT_THE_TIME}"
        )
    levels = (first + last) / 2
    if (last - first > 1e-6 * np.diff(levels).min(initial=np.inf)).any():
        record.note("Times differ within a frame: each frame is put at their middle.")
    frame_time = float(np.ptp(levels) / np.ptp(numbers)) if len(numbers) > 1 else None
    joined = np.diff(numbers) < GAP_RATIO * _stride(numbers)
    return Timeline(snapshot, levels, unit, joined, frame_time)


def _joined(times: np.ndarray) -> np.ndarray:
    steps = np.diff(times)
    if len(steps) < 2:
        return np.ones(len(steps), bool)
    usual: float | np.ndarray = usual_step(times)
    if len(uneven_steps(times)) > len(steps) / 2:
        # A clock without a usual step: a gap must also stand out from the steps beside it.
        padded = np.pad(steps, 1, mode="reflect")
        usual = np.maximum(usual, np.minimum(padded[:-2], padded[2:]))
    return steps < GAP_RATIO * usual


def _frames_apart(timeline: Timeline) -> int:
    """How many frames the closest snapshots are apart, as far as the files number them."""
    if not timeline.frame_time or len(timeline.times) < 2:
        return 1
    return max(1, round(float(np.diff(timeline.times).min()) / timeline.frame_time))


def _evened(record: Record, timeline: Timeline, dt: float, dt_unit: str) -> Timeline:
    """Times that the files round to a few digits, made exact by a dt that agrees with them."""
    elapsed = timeline.times - timeline.times[0]
    own, numbered = np.array([(p.time, p.frame * dt) for p in record.parts if p.n_rows]).T
    if "time" not in record.keys and own.size > 1 and np.allclose(own, numbered, 1e-12, 0):
        return replace(timeline, unit=timeline.unit or dt_unit, frame_time=dt)
    counts = np.round(elapsed / dt)
    steps = np.diff(counts)
    if steps.size and (
        steps.min() != _frames_apart(timeline) or np.abs(elapsed / dt - counts).max() > 0.35
    ):
        raise InputError(
            f"{record.name}: dt is {dt:g}, but the files hold times of their own, about "
            f"{np.median(np.diff(elapsed)):g} apart. Leave dt out, or set time to none in columns"
        )
    record.note("The files' own times agree with dt, and are rounded to its multiples.")
    times = timeline.times[0] + counts * dt
    return Timeline(
        timeline.snapshot,
        times,
        timeline.unit or dt_unit,
        steps < GAP_RATIO * _frames_apart(timeline),
        dt,
    )
