"""The raw tables of all files into one record, with only the columns that are needed."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from meshless_modes.readers import cells, limits, roles, units
from meshless_modes.readers.series import Series
from meshless_modes.readers.table import Table
from meshless_modes.readers.wording import some
from meshless_modes.support.errors import InputError

_QUANTITIES = dict.fromkeys(roles.AXES, "length") | dict.fromkeys(roles.VELOCITY, "velocity")
_QUANTITIES |= {"time": "time"}
_UNCLEAR_FLAGS = ("flag", "flags", "mask", "status", "chc")


@dataclass(frozen=True)
class Part:
    """What is kept of a table besides its rows. `time` and `frame` are NaN if not stated."""

    path: Path
    n_rows: int
    time: float
    frame: float
    may_overlap: bool


@dataclass(eq=False)
class Record:
    """All rows end to end.

    columns, labels, units: by role. The values that the user chose are "value 0" and so on.
    stated: the roles whose unit the files or the user gave, and not the format's custom.
    rejected: for each reason, the indices of rows that the format marks as not being data.
    """

    parts: list[Part] = field(default_factory=list)
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    stated: set[str] = field(default_factory=set)
    rejected: dict[str, np.ndarray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    spare_labels: list[str] = field(default_factory=list)
    true_times: bool = False
    synthetic: bool = False

    @property
    def name(self) -> str:
        """The files, for a message."""
        first, last = self.parts[0].path, self.parts[-1].path
        return str(first) if first == last else f"{first} to {last.name}"

    @property
    def value_roles(self) -> list[str]:
        return [role for role in self.columns if role.startswith("value ")]

    def for_each_row(self, of_parts: Iterable[float]) -> np.ndarray:
        return np.repeat(list(of_parts), [part.n_rows for part in self.parts])


def gather(
    tables: Iterable[Table], series: Series, columns: roles.Columns, given_units: Mapping[str, str]
) -> Record:
    record = Record()
    pieces, rejected = defaultdict(list), defaultdict(list)
    frames = dict(zip(series.paths, series.frames or [], strict=False))
    times = dict(zip(series.paths, series.times or [], strict=False))
    tracks = _TrackIds()
    sizes = {path: path.stat().st_size for path in series.paths}
    n_rows, bytes_read, total_bytes = 0, 0, sum(sizes.values())
    for table in tables:
        time = (
            times.get(table.path, np.nan) if series.collection or table.time is None else table.time
        )
        frame = frames.get(table.path, np.nan) if table.frame is None else table.frame
        record.parts.append(Part(table.path, len(table), time, frame, table.own_tracks))
        record.notes += [note for note in table.notes if note not in record.notes]
        bytes_read += sizes.pop(table.path, 0)
        if not len(table):
            continue
        # The first files tell how large the whole is, so a record too large is refused early.
        if len(record.parts).bit_count() == 1:
            limits.check_rows(table.path, (n_rows + len(table)) * total_bytes / max(bytes_read, 1))
        indices, values = roles.assign(table, columns)
        indices |= {f"value {at}": index for at, index in enumerate(values)}
        _describe(record, table, indices, given_units)
        for role, index in indices.items():
            read = {"track": tracks.read, "frame": Table.whole_numbers}.get(role, Table.numbers)
            pieces[role].append(read(table, index))
        for reason, mask in table.rejected.items():
            rejected[reason].append(n_rows + np.flatnonzero(mask))
        n_rows += len(table)
    if not n_rows:
        raise InputError(f"{series.paths[0] if not record.parts else record.name}: no particles")
    record.columns = {role: np.concatenate(pieces.pop(role)) for role in list(pieces)}
    record.rejected = {reason: np.concatenate(rows) for reason, rows in rejected.items()}
    if series.times and "time" not in record.columns and record.parts[0].time == series.times[0]:
        where = series.collection.name if series.collection else "the names of the files"
        record.notes.append(f"The times are those in {where}.")
    return record


def _describe(
    record: Record, table: Table, indices: dict[str, int], given_units: Mapping[str, str]
) -> None:
    """Take the labels and units from the first table, and hold the others to them."""
    labels = {role: table.labels[index] for role, index in indices.items()}
    stated, found = set(), {}
    for role in [*labels, "time"]:
        quantity = "value" if role.startswith("value ") else _QUANTITIES.get(role, "")
        label_unit = units.split_label(labels.get(role, ""))[1] if quantity else ""
        if unit := given_units.get(quantity) or label_unit:
            stated.add(role)
        found[role] = unit or table.units.get(quantity, "")
    if not record.labels:
        record.labels, record.units, record.stated = labels, found, stated
        record.true_times, record.synthetic = table.true_times, table.synthetic
        record.spare_labels = [label for label in table.labels if label not in labels.values()]
        flags = [label for label in record.spare_labels if roles.key(label) in _UNCLEAR_FLAGS]
        if flags and not labels.keys() & {"valid", "invalid"}:
            record.notes.append(
                f"The column {flags[0]!r} is not used, because programs differ on what it means. "
                "To drop rows by it, give it as valid or as invalid in columns."
            )
    elif labels.keys() != record.labels.keys() or found != record.units:
        first = next(part.path for part in record.parts if part.n_rows)
        raise InputError(
            f"{table.path}: its columns or units ({some(list(labels.values()), 12)}) are not "
            f"those of {first.name} ({some(list(record.labels.values()), 12)})"
        )


class _TrackIds:
    """Integer ids, with -1 for none, from the numbers or names in one table after another."""

    def __init__(self) -> None:
        self._named: dict[str, int] = {}
        self._next_free = 0

    def read(self, table: Table, index: int) -> np.ndarray:
        column = table.columns[index]
        if column.dtype.kind in "iu":
            ids = column.astype(np.int64)
        elif self._named or (column.dtype == object and not all(map(_is_number, column))):
            codes, names = pd.factorize(column)
            known = [self._named.setdefault(str(name).strip(), len(self._named)) for name in names]
            ids = np.array([*known, -1])[codes]
        else:
            numbers = table.whole_numbers(index)
            ids = np.where(np.abs(numbers) < 2**63, numbers, -1).astype(np.int64)
        if table.own_tracks:
            ids = np.where(ids < 0, -1, ids + self._next_free)
            self._next_free = max(self._next_free, ids.max() + 1)
        return ids


def _is_number(cell: object) -> bool:
    return not isinstance(cell, str) or cells.is_number(cell)
