"""The tables of all files in order, read on all cores, with a check that they will fit."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from meshless_modes.readers.formats import FORMATS
from meshless_modes.readers.raw import limits
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.series import by_name
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.sources.selection import Selection
from meshless_modes.readers.text.decoding import BLOCK_BYTES
from meshless_modes.support.checkpoints import Store
from meshless_modes.support.machine import parallel_map
from meshless_modes.support.progress import stage


def tables_of(selection: Selection, columns: Columns, store: Store) -> Iterator[Table]:
    sizes = {path: path.stat().st_size for path in selection.paths}
    check = limits.check_size if FORMATS[selection.format].streams else limits.check_bytes
    check(*max(sizes.items(), key=lambda item: item[1]))
    total, n_rows, bytes_read, next_check = sum(sizes.values()), 0, 0, 1
    # A collection whose parts have names of their own may hold a fluid in one and walls in another.
    parts = by_name(path for one in selection.sources if one.in_pieces for path in one.paths)
    groups = {path: own[0].stem.rstrip("0123456789_.-") for own in parts for path in own}
    with stage("Reading", total) as advance:
        for path, tables in _by_file(selection.format, sizes, columns):
            reached = 0
            for table in tables:
                step = max((table.read_up_to or sizes[path]) - reached, 0)
                reached, bytes_read, n_rows = reached + step, bytes_read + step, n_rows + len(table)
                # The first rows tell how large the whole is, so one too large is refused early.
                if n_rows >= next_check:
                    expected, next_check = n_rows * max(total, 1) / max(bytes_read, 1), 2 * n_rows
                    limits.check_rows(path, expected, store, n_rows)
                if path in groups and len(parts) > 1 and len(table):
                    table.add("group", np.full(len(table), groups[path], object))
                    table.roles["phase"] = "group"
                yield table
                advance(step)


def _by_file(
    format: str, sizes: dict[Path, int], columns: Columns
) -> Iterator[tuple[Path, Iterable[Table]]]:
    """Small text files are read side by side. A large one shares its blocks among the cores."""
    read = FORMATS[format].read

    def is_small_text(path: Path) -> bool:
        return FORMATS[format].is_text and sizes[path] < 2 * BLOCK_BYTES

    for side_by_side, paths in groupby(sizes, is_small_text):
        if side_by_side:
            yield from parallel_map(lambda path: (path, list(read(path, columns))), paths)
        else:
            yield from ((path, read(path, columns)) for path in paths)
