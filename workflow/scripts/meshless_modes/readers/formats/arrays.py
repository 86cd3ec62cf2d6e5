"""Plain named arrays in npz, MAT or HDF5 files."""

from collections.abc import Iterator
from pathlib import Path

from meshless_modes.readers.containers import kind_of, open_tree
from meshless_modes.readers.roles import Columns
from meshless_modes.readers.table import Table
from meshless_modes.readers.trees import holds_particles, tables_in


def recognises(path: Path, columns: Columns) -> bool:
    if kind_of(path) is None:
        return False
    with open_tree(path) as tree:
        return holds_particles(tree, columns)


def read(path: Path, columns: Columns) -> Iterator[Table]:
    with open_tree(path) as tree:
        tables = tables_in(path, tree, columns)
    yield from tables
