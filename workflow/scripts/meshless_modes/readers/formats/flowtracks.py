"""flowtracks' HDF5 table of particles, in SI. Its time is a frame number in some files."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from meshless_modes.readers.containers import kind_of, open_tree
from meshless_modes.readers.roles import Columns
from meshless_modes.readers.table import Table
from meshless_modes.readers.variables import is_array, loaded
from meshless_modes.support.errors import InputError

FIELDS = {"trajid", "pos", "velocity", "time"}


def recognises(path: Path, columns: Columns) -> bool:
    if kind_of(path) != "hdf5":
        return False
    with open_tree(path) as tree:
        return _is_table(tree.get("particles"))


def read(path: Path, columns: Columns) -> Iterator[Table]:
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
