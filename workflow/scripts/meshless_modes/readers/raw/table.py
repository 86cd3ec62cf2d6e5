"""The raw table that every format yields, and a DataFrame as one."""

from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd

from meshless_modes.readers.raw import cells, limits, roles, units
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.support.errors import InputError


@dataclass(eq=False)
class Table:
    """Rows of a file, or of one zone or group in it, with nothing yet cleaned or converted.

    labels: a name for each column, with its unit if the file gives one, such as "x [mm]".
    columns: one (n_rows,) array for each label; of objects where it holds text.
    time, frame: what the file says of all these rows at once.
    time_from: where it says that time, for the user.
    roles: the label for a role, or None, where the format tells it. Otherwise the names decide.
    units: the format's own "length", "time" and "velocity" units, for labels that have none.
    rejected: for each reason, a mask of the rows that the format marks as not being data.
    axes: what the axes of its arrays were taken as, for the user.
    lines: the line of each row, in a text file.
    first_row: how many rows of its file come before it, in any other.
    first_link: columns 0 and 1 link to rows of the files before and after, counted from this.
    cell: (3, 3), the vectors over which a periodic box repeats, and zeros where it does not.
    downward: by label, whether a height or a vertical velocity is positive downward, if stated.
    calendar: that of its dates, as CF names it, unless it is the usual one.
    geographic: x and y are degrees of longitude and latitude.
    frames_may_be_seconds: the frame column holds seconds if it holds any fraction.
    true_times: the times are physical, even if they are whole numbers without a unit.
    own_tracks: the track ids start afresh in this table.
    block: its number from 0, if it is one of several blocks of a long table.
    read_up_to: how many bytes of its file are read with it, if not all.
    piece_of: what this and other files make up together, so that they may share snapshots.
    components_first: its vectors were stored as (dim, n), if they were stored in one array.
    transposed: the other reading, if such an array is small enough to be (n, dim) as well.
    synthetic: the file says that its data is made up.
    """

    path: Path
    labels: list[str]
    columns: list[np.ndarray]
    time: float | None = None
    frame: int | None = None
    time_from: str = "the files"
    roles: dict[str, str | None] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    rejected: dict[str, np.ndarray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    axes: str = ""
    lines: np.ndarray | None = None
    first_row: int = 0
    decimal: str = "."
    first_link: int | None = None
    cell: np.ndarray | None = None
    downward: dict[str, bool] = field(default_factory=dict)
    calendar: str = ""
    geographic: bool = False
    frames_may_be_seconds: bool = False
    true_times: bool = False
    own_tracks: bool = False
    block: int | None = None
    read_up_to: int | None = None
    piece_of: Path | None = None
    components_first: bool | None = None
    transposed: "Table | None" = None
    synthetic: bool = False

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def __getitem__(self, label: str) -> np.ndarray:
        return self.columns[self.labels.index(label)]

    def add(self, label: str, column: np.ndarray) -> None:
        """Append a column. A vector, (n_rows, k), becomes the columns label_0 to label_{k-1}."""
        if column.ndim == 1:
            self.labels.append(label)
            self.columns.append(column)
            return
        name, bracket, unit = label.partition(" [")
        for index, component in enumerate(column.T):
            self.add(f"{name}_{index}{bracket}{unit}", component)

    def stamp(self, label: str, value: np.ndarray, columns: Columns) -> None:
        """Take one number for all rows as their time, or as their frame if it is named so."""
        unit = units.split_label(label)[1]
        is_chosen = roles.is_chosen(label, columns, "time", "frame")
        if is_chosen or value.dtype.kind not in "fiub" or " since " in unit:
            self.add(label, np.repeat(value, len(self)))
        elif not roles.is_named("frame", label):
            self.time, self.time_from, self.units["time"] = float(value.item()), repr(label), unit
        elif float(value.item()).is_integer() and roles.key(label) != "timestep":
            self.frame = int(value.item())

    def overflows(self, axes: list[str]) -> bool:
        """Whether the positions under these labels span well over the periodic box."""
        points = np.column_stack([self.numbers(axis) for axis in axes])
        used = ~np.any([np.isnan(points).any(axis=1), *self.rejected.values()], axis=0)
        if self.cell is None or not used.any():
            return False
        turns = points[used] @ inverse_edges(self.cell[: len(axes), : len(axes)])
        return bool(np.ptp(turns, axis=0).max() > 1.1)

    def fold(self, axes: list[str], corner: np.ndarray) -> None:
        """Put the positions under these labels into the periodic box that starts at `corner`."""
        if self.cell is None:
            return
        cell = self.cell[: len(axes), : len(axes)]
        points = np.column_stack([self.numbers(axis) for axis in axes])
        points = points - np.floor((points - corner) @ inverse_edges(cell)) @ cell
        for axis, column in zip(axes, points.T, strict=True):
            self.columns[self.labels.index(axis)] = column
        self.notes.append("The unwrapped positions are put back into the periodic box.")

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        where = (
            f"row {self.first_row + row + 1}" if self.lines is None else f"line {self.lines[row]}"
        )
        return f"{self.path}, {where}"

    def numbers(self, which: int | str) -> np.ndarray:
        """A column, by its index or its label, as float64, with NaN where a value is missing."""
        index = self.labels.index(which) if isinstance(which, str) else which
        column = self.columns[index]
        if column.dtype.kind in "fiub":
            return column.astype(np.float64, copy=False)
        if column.dtype.kind != "O":
            raise InputError(f"{self.path}: {self.labels[index]!r} does not hold real numbers")
        values = np.empty(len(column))
        for row, cell in enumerate(column):
            value = cells.number(cell, self.decimal) if isinstance(cell, str) else cell
            if not isinstance(value, Real | np.bool_):
                raise InputError(self._not_a_number(row, index))
            values[row] = value
        return values

    def whole_numbers(self, index: int) -> np.ndarray:
        """`numbers`, for a column of counts or ids."""
        values = self.numbers(index)
        if (wrong := np.flatnonzero((values != np.round(values)) & ~np.isnan(values))).size:
            raise InputError(
                f"{self.place(wrong[0])}: {self.labels[index]!r} must be a whole number, "
                f"not {values[wrong[0]]:g}"
            )
        return values

    def _not_a_number(self, row: int, index: int) -> str:
        cell = str(self.columns[index][row])
        message = f"{self.place(row)}: {cell[:40]!r} under {self.labels[index]!r} is not a number"
        if cells.is_number(cell):
            mark = "comma" if self.decimal == "," else "point"
            message += (
                f" with a decimal {mark}, as the others are. Save the file with one decimal mark "
                "and no thousands separator"
            )
        return message


class Names:
    """A number from 0 for each name in one table after another, and -1 where there is none."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}

    def read(self, table: Table, index: int) -> np.ndarray:
        codes, found = pd.factorize(table.columns[index])
        # A column of numbers with one missing is read as floats.
        names = [
            str(n).removesuffix(".0") if isinstance(n, float) else str(n).strip() for n in found
        ]
        known = [self.numbers.setdefault(name, len(self.numbers)) for name in names]
        return np.array([*known, -1])[codes]


def from_frame(path: Path, frame: pd.DataFrame) -> Table:
    """The columns, and then those levels of the index that have names of their own."""
    limits.check_columns(path, frame.shape[1])
    table = Table(path, [], [])
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    for name, column in [*frame.items(), *((n, frame.index.get_level_values(n)) for n in levels)]:
        label = "_".join(map(str, name)).strip("_") if isinstance(name, tuple) else str(name)
        table.add(label, _plain(pd.Series(column)))
    return table


def _plain(column: pd.Series) -> np.ndarray:
    """NumPy's own types, with NaN for what is missing. Lists of equal length become vectors."""
    if column.dtype.kind == "M":
        return pd.to_datetime(column, utc=True).dt.tz_localize(None).to_numpy()
    if (column.dtype.kind in "fiubm" and not column.hasnans) or column.dtype.kind == "m":
        return column.to_numpy()
    if column.dtype.kind in "fiub":
        return column.to_numpy(float, na_value=np.nan)
    cells = np.where(column.isna(), np.nan, column.to_numpy(object))
    if isinstance(next(iter(column.dropna()), None), Decimal):
        return cells.astype(float)
    if len(cells) and isinstance(cells[0], list | tuple | np.ndarray):
        try:
            vectors = np.array(cells.tolist(), float)
        except (ValueError, TypeError):
            vectors = cells
        return vectors if vectors.ndim == 2 else column.astype(str).to_numpy(object)
    return cells


def inverse_edges(cells: np.ndarray) -> np.ndarray:
    """What turns a vector into numbers of the edges of periodic boxes, (..., dim, dim)."""
    # An edge along which the box does not repeat only completes the basis.
    periodic = cells.any(axis=-1, keepdims=True)
    basis = np.where(periodic, cells, np.eye(cells.shape[-1]))
    return np.where(np.swapaxes(periodic, -1, -2), np.linalg.pinv(basis), 0)
