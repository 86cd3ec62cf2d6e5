"""The raw tables of all files into one record, with only the columns that are needed."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from meshless_modes.readers.assembly.columns import Roles, assign, find_roles, units_of
from meshless_modes.readers.assembly.record import KEYS, Part, Record
from meshless_modes.readers.raw import cells
from meshless_modes.readers.raw.dates import TimeReader
from meshless_modes.readers.raw.roles import AXES, VELOCITY, Columns
from meshless_modes.readers.raw.series import Series
from meshless_modes.readers.raw.table import Names, Table
from meshless_modes.readers.raw.wording import some
from meshless_modes.support.checkpoints import RowBuffer
from meshless_modes.support.errors import InputError

_FIRST_NAME = 2**48  # the id of the first name, in a column that began with numbers


def gather(
    tables: Iterable[Table],
    sources: Sequence[Series],
    columns: Columns,
    given_units: Mapping[str, str],
    buffer: RowBuffer,
) -> Record:
    """The record, whose rows go to `buffer`."""
    places = {path: (series, at) for series in sources for at, path in enumerate(series.paths)}
    reader, entries, roles = _ColumnReader(), _Entries(), None
    parts: list[Part] = []
    for table in tables:
        if table.block:
            parts[-1] = parts[-1]._replace(n_rows=parts[-1].n_rows + len(table))
        else:
            parts.append(_part(table, *places[table.path], parts))
        reader.notes |= dict.fromkeys(table.notes)
        if not len(table):
            continue
        indices = assign(table, columns)
        roles = roles or find_roles(table, indices, columns, given_units)
        labels = {role: table.labels[index] for role, index in indices.items()}
        _, units = units_of(table, labels, given_units)
        if labels.keys() != roles.labels.keys() or units != roles.units:
            first = next(part.path for part in parts if part.n_rows)
            raise InputError(
                f"{table.path}: its columns or units ({some(list(labels.values()), 12)}) are not "
                f"those of {first.name} ({some(list(roles.labels.values()), 12)})"
            )
        buffer.add(entries.add(reader.read(table, indices, roles), len(parts) - 1))
    if roles is None:
        raise InputError(f"{sources[0].paths[0]}: no particles")
    keys = entries.joined(np.flatnonzero([not part.n_rows for part in parts]))
    if "time" in keys:
        keys["time"], start = reader.times.finish(keys["time"], given_units.get("time", ""))
        if start is not None:
            roles = replace(roles, units=roles.units | {"time": "s"})
        if start:
            reader.notes[f"The times are seconds from {start}."] = None
    counts = [keys.pop(name) for name in ("sizes", "part", "checksums")]
    names = {role: list(found.numbers) for role, found in reader.names.items()}
    facts = (reader.reasons, reader.highest, names, list(reader.notes))
    return Record(roles, parts, buffer.rows(), keys, counts[0], counts[1], counts[2], *facts)


def _part(table: Table, series: Series, at: int, earlier: list[Part]) -> Part:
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
    stamps = (np.nan if time is None else time, np.nan if frame is None else frame)
    whole = series.piece_of(table.path) or table.piece_of or table.path
    if earlier and (before := earlier[-1]).path == table.path == whole and not table.piece_of:
        is_reset = stamps[0] < before.time or stamps[1] < before.frame
        whole = (
            Path(f"{whole}, after the reset at snapshot {len(earlier)}")
            if is_reset
            else before.whole
        )
    facts = (*stamps, time_from, frame_from, whole, series.name, table.cell)
    return Part(table.path, len(table), *facts)


class _ColumnReader:
    """Turns the columns of one table after another into numbers that mean the same in all."""

    def __init__(self) -> None:
        self.times, self.tracks = TimeReader(), _TrackIds()
        self.names = {"run": Names(), "phase": Names()}
        self.highest: dict[str, float] = {}
        self.reasons: list[str] = []
        self.notes: dict[str, None] = {}

    def read(self, table: Table, indices: dict[str, int], roles: Roles) -> dict[str, np.ndarray]:
        frames = Table.numbers if table.frames_may_be_seconds else Table.whole_numbers
        readers = {"track": self.tracks.read, "time": self.times.read, "frame": frames}
        readers |= {role: names.read for role, names in self.names.items()}
        if roles.phase in table.labels and roles.phase:
            indices = indices | {"phase": table.labels.index(roles.phase)}
        found = {role: readers.get(role, Table.numbers)(table, at) for role, at in indices.items()}
        for role, label in roles.accelerations.items():
            is_usable = label in table.labels and table[label].dtype.kind in "fiu"
            found.setdefault(
                role, table.numbers(label) if is_usable else np.full(len(table), np.nan)
            )
        for role, column in found.items():
            if role in ("z", "w") and table.downward.get(roles.labels[role]):
                found[role] = -column
                self.notes[f"{role} counts downward in the files, and is turned to point up."] = (
                    None
                )
            highest = np.fmax.reduce(column)
            self.highest[role] = np.fmax(self.highest.setdefault(role, highest), highest)
        if roles.phase:
            found["phase"] = found.pop("phase", np.full(len(table), -1))
        if roles.flag:
            is_usable = roles.flag in table.labels and table[roles.flag].dtype.kind in "fiub"
            found["flag"] = table[roles.flag] != 0 if is_usable else np.zeros(len(table), bool)
        self.reasons += [reason for reason in table.rejected if reason not in self.reasons]
        found["rejected"] = np.zeros(len(table), np.uint8)
        for reason, mask in reversed(table.rejected.items()):
            found["rejected"][mask] = 1 + self.reasons.index(reason)
        return found


class _Entries:
    """Groups each table's rows by time, frame and run, so that any snapshots can be read back."""

    def __init__(self) -> None:
        self._found: dict[str, list[np.ndarray]] = defaultdict(list)
        self._n_rows = 0

    def add(self, columns: dict[str, np.ndarray], part: int) -> np.ndarray:
        """Note the entries of a table's columns, and give its other rows in their order."""
        count = len(columns["rejected"])
        # Compared as bits, so that NaN equals NaN.
        keys = [columns[role].view(np.int64) for role in KEYS if role in columns]
        order = np.lexsort(keys) if keys else np.arange(count)
        is_first = np.arange(count) == 0
        for key in keys:
            is_first[1:] |= np.diff(key[order]) != 0
        starts = np.flatnonzero(is_first)
        others = {role: column for role, column in columns.items() if role not in KEYS}
        rows = np.empty(count, [*((role, one.dtype) for role, one in others.items()), ("row", int)])
        rows["row"], hashes = self._n_rows + order, np.zeros(count, np.uint64)
        for role, column in others.items():
            rows[role] = column[order]
            if role in (*AXES, *VELOCITY) or role.startswith("value "):
                hashes = hashes * 31 + pd.util.hash_array(rows[role] + 0.0)
        self._n_rows += count
        found = {role: columns[role][order[starts]] for role in KEYS if role in columns}
        found["sizes"], found["part"] = np.diff(starts, append=count), np.full(len(starts), part)
        found["checksums"] = np.add.reduceat((hashes >> 33).astype(np.int64), starts)
        for name, items in found.items():
            self._found[name].append(items)
        return rows

    def joined(self, empty: np.ndarray) -> dict[str, np.ndarray]:
        """All that was noted, and then an entry for each of the parts that are `empty`."""
        blanks, joined = {"part": empty, "sizes": 0}, {}
        for name, pieces in self._found.items():
            blank = blanks.get(name, np.nan if pieces[0].dtype.kind == "f" else -1)
            joined[name] = np.concatenate([*pieces, np.full(len(empty), blank)])
        return joined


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
