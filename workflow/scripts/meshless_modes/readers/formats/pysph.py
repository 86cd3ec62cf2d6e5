"""PySPH's output, in HDF5 or in npz: a file for each time, with an array for each phase or body."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from meshless_modes.readers.arrays.containers import kind_of, open_tree
from meshless_modes.readers.arrays.variables import is_array, loaded
from meshless_modes.readers.raw.phases import fluids_among
from meshless_modes.readers.raw.roles import AXES, ROLES, VELOCITY, Columns
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.raw.wording import some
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
        table = _table(path, {name: item["arrays"] for name, item in tree["particles"].items()})
        table.time, table.true_times = float(tree["solver_data"]["t"]), True
    yield table


def _table(path: Path, arrays: dict[str, dict[str, Any]]) -> Table:
    arrays = {name: found for name, found in arrays.items() if "x" in found and found["x"].size}
    fluids = fluids_among(list(arrays))
    table = Table(path, [], [])
    if not arrays:
        return table

    def holds(name: str, label: str) -> bool:
        found = arrays[name]
        return is_array(found.get(label)) and found[label].shape == found["x"].shape

    for label in arrays[(fluids or list(arrays))[0]]:
        if all(holds(name, label) for name in fluids or arrays):
            parts = [
                found[label] if holds(name, label) else np.full(found["x"].shape, np.nan)
                for name, found in arrays.items()
            ]
            table.add(label, np.concatenate(loaded(path, *parts)))
    counts = [found["x"].size for found in arrays.values()]
    table.add("is_fluid", np.repeat([name in fluids for name in arrays], counts))
    # Fixed roles, since V is a number density here, and pid a processor.
    table.roles = {role: None for role in ROLES if role != "values"}
    table.roles |= {role: role for role in (*AXES, *VELOCITY) if role in table.labels}
    table.roles["fluid"] = "is_fluid"
    # Each array counts its own particles, so ids are unique only if there is one fluid.
    if "gid" in table.labels and len(fluids) == 1:
        ids = table.numbers(table.labels.index("gid"))[table.columns[-1]]
        table.roles |= {"track": "gid"} if (ids < NO_ID).all() else {}
    if "tag" in table.labels:
        table.rejected["ghost particle"] = table.numbers(table.labels.index("tag")) > 0
    if fluids and (solids := [name for name in arrays if name not in fluids]):
        table.notes.append(f"Taken as fluid: {some(fluids)}. Taken as solid: {some(solids)}.")
    return table
