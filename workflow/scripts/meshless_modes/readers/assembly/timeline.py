"""Which snapshot each entry is in, when that was, and where the record has gaps."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
import pandas as pd

from meshless_modes.model.clock import uneven_steps, usual_step
from meshless_modes.model.runs import Run
from meshless_modes.readers.assembly import runs, sampling
from meshless_modes.readers.assembly.clocks import NOT_THE_TIME, Clock, is_constant
from meshless_modes.readers.assembly.record import Record, spans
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
    lags: (n_entries,), how long after its snapshot each was taken, if tracks have their own clocks.
    repeated: the entries of a snapshot that another file holds as well.
    runs: empty for a record of one run.
    """

    snapshot: np.ndarray
    times: np.ndarray
    unit: str
    joined: np.ndarray
    frame_time: float | None
    notes: list[str]
    lags: np.ndarray | None = None
    repeated: tuple[int, ...] = ()
    runs: tuple[Run, ...] = ()

    @property
    def run(self) -> np.ndarray:
        """The run of each snapshot, (n_t,), counted from 0."""
        return np.searchsorted([run.start for run in self.runs[1:]], self.times, "right")


def make_timeline(record: Record, clock: Clock, dt: float | None, dt_unit: str) -> Timeline:
    def of_run(entries: np.ndarray) -> Timeline:
        if clock.counts_frames:
            return _from_frames(record, clock, entries, dt, dt_unit)
        timeline = _from_times(record, clock, entries)
        return timeline if dt is None else _with_dt(record, clock, timeline, dt, dt_unit)

    names, run, repeated, notes = runs.find_runs(record, clock.stamps)
    members = pd.Series(run).groupby(np.where(np.isfinite(clock.stamps), run, -1)).indices
    members = {names[at]: entries for at, entries in sorted(members.items()) if at >= 0}
    if len(names) == 1 or not members:
        timeline = of_run(np.arange(len(run)))
    else:
        each = {name: of_run(own) for name, own in members.items()}
        timeline = _end_to_end(each, members, len(run))
    original = np.where(repeated, -1, timeline.snapshot)
    runs.check_one_file_a_snapshot(record, original, timeline.times)
    return replace(timeline, repeated=tuple(np.flatnonzero(repeated)), notes=notes + timeline.notes)


def _end_to_end(each: dict[str, Timeline], members: dict[str, np.ndarray], size: int) -> Timeline:
    """The timelines of the runs as one. `members` are the entries of each, among `size`."""
    times, placed = runs.on_one_axis({name: own.times for name, own in each.items()})
    snapshot, lags, start = np.full(size, -1), np.zeros(size), 0
    for name, own in each.items():
        snapshot[members[name]] = np.where(own.snapshot < 0, -1, own.snapshot + start)
        lags[members[name]] = 0 if own.lags is None else own.lags
        start += len(own.times)
    joined = np.concatenate([np.append(own.joined, False) for own in each.values()])[:-1]
    first = next(iter(each.values()))
    notes = [note for own in each.values() for note in own.notes]
    whole = Timeline(snapshot, times, first.unit, joined, first.frame_time, notes, runs=placed)
    return replace(whole, lags=lags) if lags.any() else whole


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


def _from_frames(
    record: Record, clock: Clock, entries: np.ndarray, dt: float | None, dt_unit: str
) -> Timeline:
    levels, snapshot = _distinct(record, clock.stamps[entries])
    stride, notes = _stride(levels), []
    has_clock = clock.is_time_column or "frame" in record.keys or record.roles.axes
    if len(record.parts) == 1 and not has_clock:
        notes.append(
            "No column is known as the time or the frame, so all rows are one snapshot. "
            "If there is one, give it in columns."
        )
    if dt is None:
        notes.append(
            "The files count frames and hold no times, so frequencies are in cycles per frame. "
            "Give dt for physical units."
        )
    if 1 < stride < np.inf:
        notes.append(
            f"The frame numbers go up by {stride:g}, so snapshots are {stride:g} "
            f"{'frames' if dt is None else 'times dt'} apart."
        )
    step, unit = (1.0, units.FRAME) if dt is None else (dt, dt_unit)
    joined = np.diff(levels) < GAP_RATIO * stride
    return Timeline(snapshot, levels * step, unit, joined, step, notes)


def _shared_frames(record: Record, clock: Clock, entries: np.ndarray) -> np.ndarray | None:
    """The frame numbers beside the times, unless they are constant or each track counts its own."""
    if clock.frames is None or is_constant(frames := clock.frames[entries]):
        return None
    _, first, last = spans(clock.stamps[entries], frames)
    overlap = (last[:-1] > first[:-1]) & (first[1:] <= last[:-1]) & (first[1:] > first[:-1])
    return None if "track" in record.roles.labels and 2 * overlap.sum() > overlap.size else frames


def _from_times(record: Record, clock: Clock, entries: np.ndarray) -> Timeline:
    """Snapshots by the frame numbers, or else by the stamps, at the times of the sampling clock."""
    scale = units.SECONDS.get(clock.unit, 1.0)
    unit = "s" if clock.unit in units.SECONDS else clock.unit
    stamps, sizes = clock.stamps[entries] * scale, record.sizes[entries]
    numbers = _shared_frames(record, clock, entries)
    order = stamps if numbers is None else np.where(np.isfinite(stamps), numbers, np.nan)
    levels, snapshot = _distinct(record, order)
    sample = cache(partial(sampling.sample_tracks, record, entries, snapshot))
    frames = None if numbers is None else levels
    if numbers is None and clock.is_time_column:
        if (numbers := sampling.frames_of(levels, snapshot, sizes, sample())) is not None:
            frames, snapshot = _distinct(record, np.append(numbers, np.nan)[snapshot])
        elif sizes.sum() > 100 and len(levels) > 0.9 * sizes.sum():
            raise InputError(
                f"{record.name}: {clock.origin} has {len(levels)} values in {sizes.sum()} rows, so "
                f"it does not group the particles into snapshots. {NOT_THE_TIME}"
            )
    times, frames, lags, notes = sampling.sampling_clock(stamps, snapshot, frames, sample, scale)
    if frames is None:
        return Timeline(snapshot, times, unit, _joined(times), None, notes)
    if (stalls := np.flatnonzero(~(np.diff(times) > 0))).size:
        raise InputError(
            f"{record.name}: {clock.origin} does not increase from frame {frames[stalls[0]]:.0f} "
            f"to frame {frames[stalls[0] + 1]:.0f}. {NOT_THE_TIME}"
        )
    frame_time = float(np.ptp(times) / np.ptp(frames)) if len(frames) > 1 else None
    joined = np.diff(frames) < GAP_RATIO * _stride(frames)
    return Timeline(snapshot, times, unit, joined, frame_time, notes, lags)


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


def _with_dt(record: Record, clock: Clock, timeline: Timeline, dt: float, dt_unit: str) -> Timeline:
    """Times that the files round to a few digits, made exact by a dt that agrees with them."""
    elapsed = timeline.times - timeline.times[0]
    own, numbered = np.array([(p.time, p.frame * dt) for p in record.parts if p.n_rows]).T
    if not clock.is_time_column and own.size > 1 and np.allclose(own, numbered, 1e-12, 0):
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
    note = "The files' own times agree with dt, and are rounded to its multiples."
    times, joined = timeline.times[0] + counts * dt, steps < GAP_RATIO * _frames_apart(timeline)
    unit = timeline.unit or dt_unit
    return Timeline(
        timeline.snapshot, times, unit, joined, dt, [*timeline.notes, note], timeline.lags
    )
