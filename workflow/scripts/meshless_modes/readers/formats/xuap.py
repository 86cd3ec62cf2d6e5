"""OpenPTV's xuap files: links, raw and filtered positions, velocities and accelerations, in SI."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from meshless_modes.readers import cells, dialect, text
from meshless_modes.readers.headerless import read_headerless
from meshless_modes.readers.links import with_tracks
from meshless_modes.readers.table import Table

# The velocities belong to the filtered positions, so those are x, y and z.
LABELS = ["previous", "next", "raw_x", "raw_y", "raw_z", "x", "y", "z", "u", "v", "w"]
LABELS += ["ax", "ay", "az", "success"]


def recognises(path: Path, names: Sequence[str]) -> bool:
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


def read(paths: Iterable[Path], names: Sequence[str]) -> Iterator[Table]:
    for table in with_tracks((read_headerless(path, LABELS) for path in paths), first_row=1):
        table.units = {"length": "m", "velocity": "m/s"}
        yield table
