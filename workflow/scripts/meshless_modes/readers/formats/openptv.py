"""OpenPTV's files: ptv_is in mm, xuap in SI, and the HDF5 table of its flowtracks package."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from meshless_modes.readers.arrays.containers import kind_of, open_tree
from meshless_modes.readers.arrays.variables import is_array, loaded
from meshless_modes.readers.raw import cells
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.series import trailing_number
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.text import decoding, dialect
from meshless_modes.readers.text.rows import parse_rows, read_headerless
from meshless_modes.support.errors import InputError
from meshless_modes.support.words import counted

PTV_IS = ["previous", "next", "x", "y", "z"]
_COUNT = re.compile(r'[\s"]*(-?[0-9]{1,12})[\s",;]*')
# The velocities belong to the filtered positions, so those are x, y and z.
XUAP = ["previous", "next", "raw_x", "raw_y", "raw_z", "x", "y", "z", "u", "v", "w"]
XUAP += ["ax", "ay", "az", "success"]
FIELDS = {"trajid", "pos", "velocity", "time"}


def is_ptv_is(path: Path, columns: Columns) -> bool:
    lines = [line for line in decoding.read_head(path) if not dialect.is_empty(line)]
    if path.name.lower().startswith("ptv_is"):
        return bool(lines and _COUNT.fullmatch(lines[_first_numbers(lines)]))
    if not lines or not _COUNT.fullmatch(lines[0]):
        return False
    form = dialect.sniff(lines[1:])
    links = [cell for line in lines[1:9] for cell in dialect.split(line, form.separator)[:2]]
    return form.width == len(PTV_IS) and all(_COUNT.fullmatch(link) for link in links)


def _first_numbers(lines: list[str]) -> int:
    """Where the count should be: below any title that someone has added."""
    found = (_COUNT.fullmatch(line) or dialect.holds_numbers(line) for line in lines)
    return next((at for at, numbers in enumerate(found) if numbers), 0)


def read_ptv_is(path: Path, columns: Columns) -> Iterator[Table]:
    content = decoding.read_text(path)
    lines = decoding.head_lines(content)
    at = _first_numbers(lines)
    if not lines or not (count := _COUNT.fullmatch(lines[at])):
        raise InputError(f"{path}, line {at + 1}: expected the number of rows of a ptv_is file")
    table = parse_rows(path, decoding.after_lines(content, at + 1), at + 2, PTV_IS)
    # A frame without particles may give -1 as its count.
    if len(table) != max(int(count[1]), 0):
        end = table.place(len(table) - 1) if len(table) else f"{path}, line {at + 1}"
        raise InputError(
            f"{end}: the file ends after {counted(len(table), 'row')}, "
            f"but line {at + 1} says {count[1]}"
        )
    table.units["length"], table.first_link = "mm", 0
    yield table


def is_xuap(path: Path, columns: Columns) -> bool:
    lines = list(filter(dialect.holds_numbers, decoding.read_head(path)[:20]))
    form = dialect.sniff(lines)
    if lines and path.name.lower().startswith("xuap"):
        return True
    rows = [
        [cells.number(cell, form.decimal) or 0.0 for cell in dialect.filled(line, form.separator)]
        for line in lines
    ]
    return len(rows) > 2 and all(
        len(row) == len(XUAP) and row[0] % 1 == row[1] % 1 == 0 and row[-1] in (0, 1)
        for row in rows
    )


def read_xuap(path: Path, columns: Columns) -> Iterator[Table]:
    table = read_headerless(path, XUAP)
    table.units, table.first_link = {"length": "m", "velocity": "m/s"}, 1
    yield table


def is_flowtracks(path: Path, columns: Columns) -> bool:
    if kind_of(path) != "hdf5":
        return False
    with open_tree(path) as tree:
        return _is_table(tree.get("particles"))


def read_flowtracks(path: Path, columns: Columns) -> Iterator[Table]:
    with open_tree(path) as tree:
        if not _is_table(tree.get("particles")):
            raise InputError("has no /particles table with trajid, pos, velocity and time")
        (rows,) = loaded(path, tree["particles"])
        table = Table(path, [], [], units={"length": "m", "velocity": "m/s"})
        for name in rows.dtype.names or ():
            table.add(name, rows[name])
        if (rows["time"] % 1 > 0).any():
            table.units["time"] = "s"
        # flowtracks writes zeros where it has no velocity, as at the ends of a track.
        table.rejected["zero in place of a velocity"] = np.abs(rows["velocity"]).sum(axis=1) == 0
    yield table


def _is_table(node: Any) -> bool:
    return is_array(node) and set(node.dtype.names or ()) >= FIELDS


def with_tracks(tables: Iterable[Table]) -> Iterator[Table]:
    """Add a track column to those whose columns 0 and 1 link back and forward.

    A link holds only if both of its rows name each other, in files that follow one another.
    """
    ids, forward = np.empty(0, np.int64), np.empty(0)
    n_tracks, last_number = 0, None
    for table in tables:
        if (first_row := table.first_link) is None:
            yield table
            continue
        number = trailing_number(table.path.name)
        if number is not None and last_number is not None and number != last_number + 1:
            ids, forward = ids[:0], forward[:0]
        back = table.whole_numbers(0) - first_row
        claimed = np.flatnonzero(back >= 0) if len(ids) else np.empty(0, int)
        linked = claimed[back[claimed] < len(ids)]
        linked = linked[forward[back[linked].astype(int)] == linked]
        if len(linked) < len(claimed):
            table.notes.append("Some links are not confirmed by the file before: tracks end there.")
        new_ids = np.full(len(table), -1, np.int64)
        new_ids[linked] = ids[back[linked].astype(int)]
        starts = np.flatnonzero(new_ids < 0)
        new_ids[starts] = n_tracks + np.arange(len(starts))
        n_tracks += len(starts)
        ids, forward, last_number = new_ids, table.whole_numbers(1) - first_row, number
        table.add("track", ids)
        yield table
