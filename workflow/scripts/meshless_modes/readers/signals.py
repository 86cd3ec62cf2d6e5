"""A probe's signal, recorded beside a flow: a table of times and values."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from meshless_modes.model.clock import STEP_TOLERANCE, usual_step
from meshless_modes.model.field import Field
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.runs import own_clock, run_slices
from meshless_modes.readers.raw import units
from meshless_modes.readers.raw.table import Table
from meshless_modes.support.errors import InputError, real_array, regular_array
from meshless_modes.support.files import PathName

TIME_NAMES = ("t", "time", units.FRAME)
LONGEST_STEP = 3.5  # usual steps: across a longer one, the signal is not interpolated

# A text table, or the values at the record's own times: (n_t,) or (n_t, n_columns).
Signal = PathName | ArrayLike


def read_signal(signal: Signal, times: np.ndarray, metadata: Metadata) -> list[Field]:
    """The signal during each run of a record with these `times`, as fields at one point.

    Each keeps its own sampling, on the record's time axis, and covers its run's snapshots.
    A table has a column time and, for a record of several runs, a column run that counts from 1.
    """
    runs = run_slices(times, metadata.runs)
    if not isinstance(signal, str | PathLike):
        values = regular_array("signal", signal)
        values = real_array("signal", values[:, None] if values.ndim == 1 else values, "n_t", "n")
        if len(values) != len(times):
            raise InputError(f"the signal has {len(values)} values for {len(times)} snapshots")
        names = ("signal",) if values.shape[1] == 1 else ()
        described = _described(metadata, names, ())
        return [_at_a_point(times[run], values[run], described) for run in runs]

    path = Path(signal)
    columns = _columns(path)
    clock, numbers = _clock(path, columns, metadata.time_unit), columns.pop("run", (None,))[0]
    if not columns:
        raise InputError(f"{path}: holds times, but no column of values")
    if numbers is None and len(runs) > 1:
        raise InputError(
            f"{path}: the record has {len(runs)} runs, each on its own clock: "
            "add a column run that counts them from 1"
        )
    values = np.column_stack([column for column, _ in columns.values()])
    described = _described(metadata, tuple(columns), tuple(unit for _, unit in columns.values()))
    parts, clocks = [], own_clock(times, metadata.runs)
    for run in runs:
        number = max(sum(one.start <= times[run.start] for one in metadata.runs), 1)
        rows = np.full(len(clock), True) if numbers is None else numbers == number
        place = str(path) if numbers is None else f"{path}, run {number}"
        _check_covers(place, clock[rows], clocks[run], metadata.time_unit)
        shift = times[run.start] - clocks[run.start]
        parts.append(_at_a_point(clock[rows] + shift, values[rows], described))
    return parts


def at_snapshots(parts: list[Field], times: np.ndarray, metadata: Metadata) -> np.ndarray:
    """What `read_signal` gives, interpolated at the record's `times`: (n_t, n_columns)."""
    rows = []
    for part, run in zip(parts, run_slices(times, metadata.runs), strict=True):
        columns = part.coefficients[:, 0].T
        rows.append(np.column_stack([np.interp(times[run], part.times, one) for one in columns]))
    return np.vstack(rows)


def _at_a_point(times: np.ndarray, values: np.ndarray, metadata: Metadata) -> Field:
    return Field.from_grid(times, [[0.0]], values[:, None], metadata=metadata)


def _described(record: Metadata, names: tuple[str, ...], units: tuple[str, ...]) -> Metadata:
    is_shared = len(set(units)) == 1
    return replace(
        record,
        components=names,
        value_unit=units[0] if is_shared else "",
        value_units=() if is_shared else units,
        settings={},
    )


def _columns(path: Path) -> dict[str, tuple[np.ndarray, str]]:
    """The values and the unit of each column, by its name."""
    from meshless_modes.readers.formats import table as text_table  # which imports pandas

    if not path.is_file():
        raise InputError(f"{path}: no such file")
    tables = [table for table in text_table.read(path, {}) if len(table)]
    if not tables:
        raise InputError(f"{path}: holds no rows")
    columns = {}
    for index, label in enumerate(tables[0].labels):
        name, unit = units.split_label(label)
        name = name.lower() if name.lower() in (*TIME_NAMES[1:], "run") else name
        if name in columns:
            raise InputError(f"{path}: two columns are named {name!r}")
        columns[name] = np.concatenate([finite_numbers(one, index) for one in tables]), unit
    return columns


def finite_numbers(table: Table, index: int) -> np.ndarray:
    """One column, which must have a number in every row."""
    values = table.numbers(index)
    if (missing := np.flatnonzero(~np.isfinite(values))).size:
        raise InputError(f"{table.place(missing[0])}: {table.labels[index]!r} has no value")
    return values


def _clock(path: Path, columns: dict[str, tuple[np.ndarray, str]], wanted: str) -> np.ndarray:
    """Take the times out of `columns`, in the `wanted` unit. Without a unit, they have that one."""
    names = [name for name in TIME_NAMES if name in columns]
    if not names:
        raise InputError(
            f"{path}: a signal needs a column time. It has {', '.join(map(repr, columns))}"
        )
    found = {name: columns.pop(name) for name in names}
    name = units.FRAME if wanted == units.FRAME and units.FRAME in found else names[0]
    times, unit = found[name]
    unit = units.FRAME if name == units.FRAME else unit
    if not unit or not wanted or unit == wanted:
        return times
    if unit not in units.SECONDS or wanted not in units.SECONDS:
        raise InputError(f"{path}: its times are in {unit}, but the record's are in {wanted}")
    return times * units.SECONDS[unit] / units.SECONDS[wanted]


def _check_covers(place: str, clock: np.ndarray, snapshots: np.ndarray, unit: str) -> None:
    if len(clock) < 2:
        raise InputError(f"{place}: a signal needs at least two rows")
    if (stalls := np.flatnonzero(np.diff(clock) <= 0)).size:
        before, after = clock[stalls[0] : stalls[0] + 2]
        raise InputError(f"{place}: the times must increase, but {after:g} follows {before:g}")
    step = usual_step(clock)
    slack = STEP_TOLERANCE * step
    if snapshots[0] < clock[0] - slack or snapshots[-1] > clock[-1] + slack:
        raise InputError(
            f"{place}: the signal's times run from {clock[0]:g} to {clock[-1]:g}, but the "
            f"snapshots' from {snapshots[0]:g} to {snapshots[-1]:g} {unit}".rstrip()
        )
    after = np.searchsorted(clock, snapshots).clip(1, len(clock) - 1)
    distances = np.minimum(snapshots - clock[after - 1], clock[after] - snapshots)
    is_in_gap = (clock[after] - clock[after - 1] > LONGEST_STEP * step) & (distances > slack)
    if is_in_gap.any():
        at = is_in_gap.argmax()
        raise InputError(
            f"{place}: the signal has a gap from {clock[after[at] - 1]:g} to {clock[after[at]]:g}, "
            f"which holds the snapshot at {snapshots[at]:g} {unit}".rstrip()
        )
