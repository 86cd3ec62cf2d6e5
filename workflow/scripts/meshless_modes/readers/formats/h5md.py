"""H5MD: for each group of particles, elements that are fixed or have a value, a step and a time."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from meshless_modes.readers.arrays.containers import hdf5_holds, open_hdf5
from meshless_modes.readers.arrays.variables import is_array, loaded, text_of
from meshless_modes.readers.raw import units
from meshless_modes.readers.raw.phases import fluids_among, of_groups
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.table import Table
from meshless_modes.support.errors import InputError


def recognises(path: Path, columns: Columns) -> bool:
    return hdf5_holds(path, "h5md", "particles")


def read(path: Path, columns: Columns) -> list[Table]:
    with open_hdf5(path) as file:
        nodes = {name: item for name, item in file["particles"].items() if "position" in item}
        if not nodes:
            raise InputError("no group under /particles has a position")
        # Any other groups are parts of the one called all.
        parts = {name: node for name, node in nodes.items() if name != "all"}
        wants_parts = "all" not in nodes or (parts and columns.get("phase") == "group")
        tables = list(_snapshots(path, parts if wants_parts else {"all": nodes["all"]}, columns))
    # The format gives the box no corner, so positions are unwrapped only if they overflow it.
    axes = [label for label in tables[0].labels if re.match(r"position_\d", label)]
    if any(table.overflows(axes) for table in tables):
        for table in tables:
            table.fold(axes, np.zeros(len(axes)))
    return tables


def _snapshots(path: Path, nodes: dict[str, h5py.Group], columns: Columns) -> Iterator[Table]:
    """The first fluid gives the steps, the times and the box."""
    groups = {name: _elements(path, node) for name, node in nodes.items()}
    first = (fluids_among(list(nodes)) or list(nodes))[0]
    position, box = nodes[first]["position"], nodes[first].get("box", {})
    steps, times = groups[first]["position"].steps or [0], _clock(path, position, "time")
    has_more = any(set(group["position"].steps) - set(steps) for group in groups.values())
    edges = _Element(path, box["edges"]) if "edges" in box else None
    for at, step in enumerate(steps):
        arrays = {
            name: _arrays(elements, at, step, number, len(groups))
            for number, (name, elements) in enumerate(groups.items())
        }
        table = of_groups(path, arrays, columns)
        table.frame, table.true_times = int(step), True
        table.rejected["row not in use"] = table["id"] < 0
        if len(groups) == 1:  # Its species may be its phases.
            del table.roles["phase"]
        if has_more:
            table.notes.append(f"Only the steps of the group {first!r} are read.")
        if times is not None:
            table.time, table.time_from = float(times[at]), f"{position.name}/time"
            table.units["time"] = _unit(position["time"])
        if edges is not None:
            table.cell = _cell(edges.at(at, step), box.attrs.get("boundary", []))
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
        self.node = node if self.fixed else node["value"]
        (self.values,) = loaded(path, self.node)
        steps = _clock(path, node, "step")
        self.steps = [] if steps is None else steps.tolist()
        self.rows = {step: at for at, step in enumerate(self.steps)}

    def at(self, at: int, step: int) -> np.ndarray:
        """NaN where it was not sampled. `at` tells apart equal steps, from after a reset."""
        if self.fixed:
            return self.values
        row = at if self.steps[at : at + 1] == [step] else self.rows.get(step)
        return np.full(self.values.shape[1:], np.nan) if row is None else self.values[row]


def _elements(path: Path, group: h5py.Group) -> dict[str, _Element]:
    return {
        name: _Element(path, node)
        for name, node in group.items()
        if name != "box" and (is_array(node) or (node is not None and "value" in node))
    }


def _arrays(
    elements: dict[str, _Element], at: int, step: int, number: int, n_groups: int
) -> dict[str, np.ndarray]:
    """A group's arrays at one step, with ids that no other group has, and -1 for unused rows."""
    points = elements["position"].at(at, step)
    ids = np.arange(len(points))  # Without ids, a particle keeps its row.
    if "id" in elements:
        ids, stored = elements["id"].at(at, step), elements["id"].node
        if stored.id.get_create_plist().fill_value_defined() == h5py.h5d.FILL_VALUE_USER_DEFINED:
            ids = np.where(ids == stored.fillvalue, np.nan, ids)
    if points.ndim != 2 or ids.shape != points.shape[:1]:
        name = elements["position"].node.name
        raise InputError(f"{name} and its ids must hold an item for each particle at each step")
    ids = ids.astype(np.result_type(ids, int))
    arrays = {"id": np.where(ids >= 0, ids * n_groups + number, -1)}
    for name, element in elements.items():
        values, unit = element.at(at, step), _unit(element.node)
        if values.shape[:1] == points.shape[:1] and values.ndim < 3 and name != "id":
            arrays[f"{name} [{unit}]" if unit else name] = values
    return arrays


def _cell(edges: np.ndarray, boundaries: Any) -> np.ndarray:
    edges = np.diag(edges) if edges.ndim == 1 else edges
    cell = np.zeros((3, 3))
    for axis, boundary in enumerate(np.ravel(boundaries)):
        if text_of(boundary) == "periodic":
            cell[axis, : len(edges)] = np.nan_to_num(edges[axis])
    return cell
