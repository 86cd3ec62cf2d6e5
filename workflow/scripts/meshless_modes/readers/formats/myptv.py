"""MyPTV's trajectories, raw or smoothed. Lengths are in the unit of the calibration."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.text import decoding, dialect
from meshless_modes.readers.text.rows import read_headerless
from meshless_modes.support.errors import InputError

SMOOTHED = ["track", "x", "y", "z", "u", "v", "w", "ax", "ay", "az", "frame"]
# Raw rows: track, x, y, z, a blob number for each camera, the error and the frame.
RAW_WITHOUT_BLOBS = 6


def recognises(path: Path, columns: Columns) -> bool:
    """By name and width, for nothing in these files tells them from other bare numbers."""
    if "trajectories" not in path.name.lower():
        return False
    lines = list(filter(dialect.holds_numbers, decoding.read_head(path)[:20]))
    return dialect.sniff(lines).width >= RAW_WITHOUT_BLOBS + 1


def read(path: Path, columns: Columns) -> Iterator[Table]:
    table = read_headerless(path)
    if len(table):
        _name_columns(table)
    yield table


def _name_columns(table: Table) -> None:
    width = len(table.labels)
    blobs = [table.numbers(at) for at in range(4, width - 2)]
    # Five cameras give a raw file the width of a smoothed one, but blob numbers are whole.
    if blobs and not any((blob % 1 > 0).any() for blob in blobs) and np.any(blobs):
        cameras = [f"blob {camera + 1}" for camera in range(len(blobs))]
        table.labels = ["track", "x", "y", "z", *cameras, "error", "frame"]
    elif width == len(SMOOTHED):
        table.labels = list(SMOOTHED)
        table.units["velocity"] = "/frame"
        # MyPTV smooths the unlinked rows as if they were one track, and zeroes short tracks.
        table.rejected["not linked to a track"] = table.numbers(0) < 0
        table.rejected["track too short to smooth"] = ~np.any(
            [table.numbers(at) for at in range(4, 10)], axis=0
        )
    else:
        raise InputError(
            f"{table.path}: its {width} columns are not those of MyPTV's raw or smoothed "
            "trajectories. Set format to table, and give the columns by index"
        )
