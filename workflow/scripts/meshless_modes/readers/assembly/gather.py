"""The raw tables of all files into one record, with only the columns that are needed."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from meshless_modes.readers.assembly import dates
from meshless_modes.readers.assembly.columns import assign
from meshless_modes.readers.assembly.entries import Entries
from meshless_modes.readers.assembly.record import Part, Record
from meshless_modes.readers.raw import cells, roles, units
from meshless_modes.readers.raw.series import Series
from meshless_modes.readers.raw.table import Names, Table
from meshless_modes.readers.raw.wording import some
from meshless_modes.support.checkpoints import RowBuffer
from meshless_modes.support.errors import InputError

_QUANTITIES = dict.fromkeys(roles.AXES, "length") | dict.fromkeys(roles.VELOCITY, "velocity")
_QUANTITIES |= {"time": "time"}
_FIRST_NAME = 2**48  # the id of the first name, in a column that began with numbers
_UNCLEAR_FLAGS = ("mask", "masked", "flag", "flags", "status")


def gather(
    tables: Iterable[Table],
    sources: Sequence[Series],
    columns: roles.Columns,
    given_units: Mapping[str, str],
    pile: RowBuffer,
) -> Record:
    """The rows go to `pile`."""
    record, entries = Record(chosen=set(columns)), Entries()
    places = {path: (series, at) for series in sources for at, path in enumerate(series.paths)}
    tracks, runs, clock = _TrackIds(), Names(), dates.TimeReader()
    readers = {"track": tracks.read, "run": runs.read, "time": clock.read, "frame": _frames}
    for table in tables:
        if table.block:
            record.parts[-1] = replace(
                record.parts[-1], n_rows=record.parts[-1].n_rows + len(table)
            )
        else:
            record.parts.append(_part(table, *places[table.path]))
        for note in table.notes:
            record.note(note)
        if not len(table):
            continue
        indices, values = assign(table, columns)
        indices |= {f"value {at}": index for at, index in enumerate(values)}
        _describe(record, table, indices, given_units)
        found = {role: readers.get(role, Table.numbers)(table, at) for role, at in indices.items()}
        for role, column in found.items():
            highest = np.fmax.reduce(column)
            record.highest[role] = np.fmax(record.highest.setdefault(role, highest), highest)
        if record.flag:
            found["flag"] = _flags(table, record.flag)
        found["rejected"] = _rejections(record, table)
        pile.add(entries.add(found, len(record.parts) - 1))
    if not record.n_rows:
        raise InputError(f"{record.name if record.parts else sources[0].paths[0]}: no particles")
    record.rows, record.run_names = pile.rows(), list(runs.numbers)
    entries.complete(record)
    if "time" in record.keys:
        times, start = clock.finish(record.keys["time"], given_units.get("time", ""))
        record.keys["time"] = times
        if start is not None:
            record.units["time"] = "s"
        if start:
            record.note(f"The times are seconds from {start}.")
    return record


def _rejections(record: Record, table: Table) -> np.ndarray:
    record.reasons += [reason for reason in table.rejected if reason not in record.reasons]
    codes = np.zeros(len(table), np.uint8)
    for reason, mask in reversed(table.rejected.items()):
        codes[mask] = 1 + record.reasons.index(reason)
    return codes


def _part(table: Table, series: Series, at: int) -> Part:
    time, time_from = table.time, table.time_from
    frame, frame_from = table.frame, "the files"
    if series.frames and frame is None:
        frame, frame_from = series.frames[at], series.numbered_by
    if series.times:
        listing = series.collection.name if series.collection else "the names of the files"
        # A collection that only counts its files leaves the times to them.
        if time is None or (series.collection and not series.counts):
            time, time_from = series.times[at], listing
        elif frame is None and series.counts:
            frame, frame_from = int(series.times[at]), listing
    whole = series.collection if series.in_pieces else table.piece_of
    return Part(
        table.path,
        len(table),
        np.nan if time is None else time,
        np.nan if frame is None else frame,
        time_from,
        frame_from,
        whole or table.path,
        series.name,
        table.cell,
    )


def _frames(table: Table, index: int) -> np.ndarray:
    return table.numbers(index) if table.frames_may_be_seconds else table.whole_numbers(index)


def _flags(table: Table, label: str) -> np.ndarray:
    if (
        label in table.labels
        and (flags := table.columns[table.labels.index(label)]).dtype.kind in "fiub"
    ):
        return flags != 0
    return np.zeros(len(table), bool)


def _describe(
    record: Record, table: Table, indices: dict[str, int], given_units: Mapping[str, str]
) -> None:
    """Take the labels and units from the first table, and hold the others to them."""
    labels = {role: table.labels[index] for role, index in indices.items()}
    stated, found = set(), {}
    for role in [*labels, "time"]:
        quantity = "value" if role.startswith("value ") else _QUANTITIES.get(role, "")
        label_unit = units.split_label(labels.get(role, ""))[1] if quantity else ""
        if dates.since(label_unit):
            label_unit = "s"
        if unit := given_units.get(quantity) or label_unit:
            stated.add(role)
        found[role] = unit or table.units.get(quantity, "")
    if not record.labels:
        record.labels, record.units, record.stated = labels, found, stated
        record.true_times, record.synthetic = table.true_times, table.synthetic
        record.spare_labels = [label for label in table.labels if label not in labels.values()]
        record.geographic, record.axes = table.geographic, table.axes
        flags = (
            label
            for name in _UNCLEAR_FLAGS
            for label in record.spare_labels
            if roles.key(label) == name
        )
        if not (labels.keys() | record.chosen) & {"valid", "invalid"}:
            record.flag = next(flags, "")
    elif labels.keys() != record.labels.keys() or found != record.units:
        first = next(part.path for part in record.parts if part.n_rows)
        raise InputError(
            f"{table.path}: its columns or units ({some(list(labels.values()), 12)}) are not "
            f"those of {first.name} ({some(list(record.labels.values()), 12)})"
        )


class _TrackIds:
    """Integer ids, with -1 for none, from the numbers or names in one table after another."""

    def __init__(self) -> None:
        self._names = Names()
        self._has_numbers = False
        self._first = self._next_free = 0

    def read(self, table: Table, index: int) -> np.ndarray:
        column = table.columns[index]
        has_names = column.dtype == object and not all(map(_is_number, column))
        if not self._has_numbers and (has_names or self._names.numbers):
            ids = self._names.read(table, index)
        elif has_names:
            numeric = np.array(list(map(_is_number, column)))
            ids = _FIRST_NAME + self._names.read(table, index)
            only_numbers = replace(table, columns=[np.where(numeric, column, np.nan)] * (index + 1))
            ids[numeric] = _as_ids(only_numbers, index)[numeric]
        else:
            ids = _as_ids(table, index)
            self._has_numbers |= bool((ids >= 0).any())
        if table.own_tracks:
            self._first = self._first if table.block else self._next_free
            ids = np.where(ids < 0, -1, ids + self._first)
            self._next_free = max(self._next_free, ids.max() + 1)
        return ids


def _as_ids(table: Table, index: int) -> np.ndarray:
    if table.columns[index].dtype.kind in "iu":
        return table.columns[index].astype(np.int64)
    numbers = table.whole_numbers(index)
    return np.where(np.abs(numbers) < 2**63, numbers, -1).astype(np.int64)


def _is_number(cell: object) -> bool:
    return not isinstance(cell, str) or cells.is_number(cell)
