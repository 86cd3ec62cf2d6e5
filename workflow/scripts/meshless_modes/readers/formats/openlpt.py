"""The tracks of OpenLPT's first version: track, frame, x, y and z over and over, on one line."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.series import common_path
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.text import decoding
from meshless_modes.readers.text.rows import parse_stream
from meshless_modes.support.errors import InputError

LABELS = ["track", "frame", "x", "y", "z"]
_NAME = re.compile(r"((in)?active(long|short)?|exit|buffer)tracks[0-9]+\.txt", re.I)


def recognises(path: Path, columns: Columns) -> bool:
    return bool(_NAME.match(path.name))


def read(path: Path, columns: Columns) -> Iterator[Table]:
    table = parse_stream(path, decoding.read_text(path, any_length=True), 1, LABELS, "file")
    if np.any(np.array(table.columns[:2]) % 1):
        raise InputError(
            f"{path}: its numbers do not come in fives of track, frame, x, y and z, as OpenLPT's do"
        )
    table.lines, table.own_tracks, table.piece_of = None, True, common_path(path).parent
    yield table
