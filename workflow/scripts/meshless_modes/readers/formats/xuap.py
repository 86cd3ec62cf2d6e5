"""OpenPTV's xuap files: links, raw and filtered positions, velocities and accelerations, in SI."""

from collections.abc import Iterator
from pathlib import Path

from meshless_modes.readers import cells, dialect, text
from meshless_modes.readers.headerless import read_headerless
from meshless_modes.readers.roles import Columns
from meshless_modes.readers.table import Table

# The velocities belong to the filtered positions, so those are x, y and z.
LABELS = ["previous", "next", "raw_x", "raw_y", "raw_z", "x", "y", "z", "u", "v", "w"]
LABELS += ["ax", "ay", "az", "success"]


def recognises(path: Path, columns: Columns) -> bool:
    lines = list(filter(dialect.holds_numbers, text.read_head(path)[:20]))
    form = dialect.sniff(lines)
    if lines and path.name.lower().startswith("xuap"):
        return True
    rows = [
        [cells.number(cell, form.decimal) or 0.0 for cell in dialect.filled(line, form.separator)]
        for line in lines
    ]
    return len(rows) > 2 and all(
        len(row) == len(LABELS) and row[0] % 1 == row[1] % 1 == 0 and row[-1] in (0, 1)
        for row in rows
    )


def read(path: Path, columns: Columns) -> Iterator[Table]:
    table = read_headerless(path, LABELS)
    table.units, table.first_link = {"length": "m", "velocity": "m/s"}, 1
    yield table
