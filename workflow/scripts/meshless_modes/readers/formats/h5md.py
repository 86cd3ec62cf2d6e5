"""H5MD: for each group of particles, elements that are fixed or have a value, a step and a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from meshless_modes.readers.arrays.containers import kind_of, open_hdf5
from meshless_modes.readers.arrays.variables import is_array, loaded, text_of
from meshless_modes.readers.raw import units
from meshless_modes.readers.raw.phases import fluids_among
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.raw.wording import some
from meshless_modes.support.errors import InputError


def recognises(path: Path, columns: Columns) -> bool:
    if kind_of(path) != "hdf5":
        return False
    with open_hdf5(path) as file:
        return "h5md" in file and "particles" in file


def read(path: Path, columns: Columns) -> Iterator[Table]:
    with open_hdf5(path) as file:
        groups = {name: item for name, item in file["particles"].items() if "position" in item}
        if not groups:
            raise InputError("no group under /particles has a position")
        fluids = ["all"] if "all" in groups else fluids_among(list(groups)) or list(groups)
        for name in fluids if "fluid" not in columns or "all" in groups else groups:
            for table in _snapshots(path, groups[name], list(groups).index(name), len(groups)):
                if len(groups) > 1 and "fluid" not in columns:
                    table.notes.append(f"Of the groups {some(list(groups))}, read {some(fluids)}.")
                yield table


def _unit(node: Any) -> str:
    return units.standard(text_of(node.attrs.get("unit", "")))


def _clock(path: Path, element: Any, name: str) -> np.ndarray | None:
    """The step or the time of each value. One number is the interval between them."""
    if not isinstance(element, h5py.Group) or name not in element:
        return None
    (values,) = loaded(path, element[name])
    if values.ndim:
        return values
    return element[name].attrs.get("offset", 0) + values * np.arange(len(element["value"]))


class _Element:
    """An element, looked up by the step of the positions."""

    def __init__(self, path: Path, node: Any) -> None:
        self.fixed = not isinstance(node, h5py.Group)
        (self.values,) = loaded(path, node if self.fixed else node["value"])
        self.unit = _unit(node if self.fixed else node["value"])
        steps = _clock(path, node, "step")
        self.rows = {step: at for at, step in enumerate([] if steps is None else steps.tolist())}

    def at(self, step: int) -> np.ndarray:
        """NaN where it was not sampled."""
        if self.fixed:
            return self.values
        row = self.rows.get(step)
        return np.full(self.values.shape[1:], np.nan) if row is None else self.values[row]


def _snapshots(path: Path, group: h5py.Group, number: int, n_groups: int) -> Iterator[Table]:
    elements = {
        name: _Element(path, node)
        for name, node in group.items()
        if name != "box" and (is_array(node) or (node is not None and "value" in node))
    }
    position = group["position"]
    steps, times = _clock(path, position, "step"), _clock(path, position, "time")
    box = group.get("box", {})
    edges = _Element(path, box["edges"]) if "edges" in box else None
    for at, step in enumerate([0] if steps is None else steps.tolist()):
        points = elements["position"].at(step)
        if points.ndim != 2:
            raise InputError(f"{position.name} must hold a vector for each particle at each step")
        table = Table(path, [], [], frame=int(step), true_times=True)
        if times is not None:
            table.time, table.time_from = float(times[at]), f"{position.name}/time"
            table.units["time"] = _unit(position["time"])
        for name, element in elements.items():
            values = element.at(step)
            if values.shape[:1] == points.shape[:1] and values.ndim < 3 and name != "id":
                table.add(f"{name} [{element.unit}]" if element.unit else name, values)
        # Without ids, a particle keeps its row. A negative id marks a row that is not in use.
        ids = elements["id"].at(step) if "id" in elements else np.arange(len(points))
        if ids.shape != points.shape[:1]:
            raise InputError(f"{group.name}/id must hold a number for each particle")
        table.add("id", np.where(ids >= 0, ids * n_groups + number, -1))
        table.rejected["row not in use"] = ids < 0
        if edges is not None:
            table.cell = _cell(edges.at(step), box.attrs.get("boundary", []))
        yield table


def _cell(edges: np.ndarray, boundaries: Any) -> np.ndarray:
    edges = np.diag(edges) if edges.ndim == 1 else edges
    cell = np.zeros((3, 3))
    for axis, boundary in enumerate(np.ravel(boundaries)):
        if text_of(boundary) == "periodic":
            cell[axis, : len(edges)] = np.nan_to_num(edges[axis])
    return cell
