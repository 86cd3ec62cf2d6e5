"""PySPH's output, in HDF5 or in npz: a file for each time, with an array for each phase or body."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from meshless_modes.readers.arrays.containers import kind_of, open_tree
from meshless_modes.readers.arrays.variables import is_array, loaded
from meshless_modes.readers.raw.phases import fluids_among, of_groups
from meshless_modes.readers.raw.roles import ACCELERATION, AXES, NAMES, VELOCITY, Columns
from meshless_modes.readers.raw.table import Table
from meshless_modes.support.errors import InputError

# The global id of every particle, unless the run numbers them.
NO_ID = 2**32 - 1


def recognises(path: Path, columns: Columns) -> bool:
    if kind_of(path) not in ("hdf5", "npz"):
        return False
    with open_tree(path) as tree:
        return "solver_data" in tree and "particles" in tree


def read(path: Path, columns: Columns) -> Iterator[Table]:
    with open_tree(path) as tree:
        if not all(isinstance(tree.get(name), dict) for name in ("particles", "solver_data")):
            raise InputError("is not PySPH output: it lacks particles or solver_data")
        groups = {name: item["arrays"] for name, item in tree["particles"].items()}
        table = _table(path, groups, columns)
        table.time, table.true_times = float(tree["solver_data"]["t"]), True
    yield table


def _table(path: Path, groups: dict[str, dict[str, Any]], columns: Columns) -> Table:
    arrays = {}
    for name, found in groups.items():
        if "x" in found and found["x"].size:
            shape = found["x"].shape
            labels = ["x", *(n for n in found if is_array(found[n]) and found[n].shape == shape)]
            arrays[name] = dict(zip(labels, loaded(path, *map(found.get, labels)), strict=True))
    table = of_groups(path, arrays, columns)
    # Fixed roles, since V is a number density here, pid a processor, and ax a velocity.
    named = {role: role for role in (*AXES, *VELOCITY) if role in table.labels}
    table.roles = dict.fromkeys((*NAMES, *AXES, *VELOCITY, *ACCELERATION)) | named | table.roles
    if "gid" in table.labels and (table["gid"][table["is_fluid"]] < NO_ID).all():
        # Each group counts its own particles.
        fluids = fluids_among(list(groups))
        numbers = pd.Index(fluids).get_indexer(table["group"])
        table.add("id", np.where(numbers < 0, -1, table.numbers("gid") + numbers * (NO_ID + 1)))
        table.roles["track"] = "id" if fluids else None
    if "tag" in table.labels:
        table.rejected["ghost particle"] = table.numbers("tag") > 0
    return table
