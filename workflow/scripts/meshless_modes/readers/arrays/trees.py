"""Plain named arrays at any depth of groups, structs or cells, into raw tables."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from meshless_modes.readers.arrays.axes import Array
from meshless_modes.readers.arrays.containers import MAX_DEPTH
from meshless_modes.readers.arrays.layout import position_name, to_table
from meshless_modes.readers.arrays.variables import is_array, loaded
from meshless_modes.readers.raw import limits, roles, units
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.series import by_name, in_order
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.raw.wording import some
from meshless_modes.support.errors import InputError

Tree = dict[str, Any]


def _is_records(node: Any) -> bool:
    return is_array(node) and bool(node.dtype.names)


def holds_particles(node: Any, columns: Columns) -> bool:
    if _is_records(node):
        return position_name(node.dtype.names, roles.names_in(columns)) is not None
    if isinstance(node, list):
        return any(holds_particles(item, columns) for item in node)
    return isinstance(node, dict) and (
        _own_positions(node, columns) is not None
        or any(holds_particles(item, columns) for item in node.values())
    )


def _own_positions(tree: Tree, columns: Columns) -> str | None:
    return position_name(
        [
            name
            for name, node in tree.items()
            if isinstance(node, list) or (is_array(node) and not _is_records(node))
        ],
        roles.names_in(columns),
    )


def tables_in(path: Path, node: Any, columns: Columns, clock: Tree | None = None) -> list[Table]:
    """The tables under a node of a tree of arrays.

    clock: the times that stand beside the group of particles that they belong to.
    """
    if isinstance(node, list):  # a struct array
        return _of_items(path, node, range(len(node)), columns)
    if _is_records(node):
        (rows,) = loaded(path, node)
        node = {name: rows[name] for name in rows.dtype.names or ()}
    node = (clock or {}) | node
    clock = {name: item for name, item in node.items() if _is_clock(name, columns)}
    if (positions := _own_positions(node, columns)) is not None:
        if not isinstance(node[positions], list):
            return [to_table(path, node, positions, columns)]
        count = len(node[positions])
        items = [_item(node, at, count) for at in range(count)]
        return _of_items(path, items, range(count), columns)
    inner = [name for name, item in node.items() if holds_particles(item, columns)]
    if not inner:
        return [_matrix(path, node, columns)]
    if len(inner) == 1:
        return tables_in(path, node[inner[0]], columns, clock)
    groups = in_order([Path(name) for name in inner])
    if len(by_name(groups.paths)) > 1 or (groups.frames is None and groups.times is None):
        raise InputError(f"holds particles in several places that are no series: {some(inner)}")
    items = [node[str(name)] for name in groups.paths]
    items = [
        _item(clock, at, len(items)) | item if isinstance(item, dict) else item
        for at, item in enumerate(items)
    ]
    tables = _of_items(path, items, groups.frames or range(len(items)), columns)
    for table, time in zip(tables, groups.times or (), strict=False):
        table.time = time if table.time is None else table.time
    return tables


def _is_clock(label: str, columns: Columns) -> bool:
    return roles.is_named("time", label) or roles.is_chosen(label, columns, "time", "frame")


def _item(tree: Tree, at: int, count: int) -> Tree:
    """One cell of each cell array, and one value of each vector that has one for each cell."""
    return {
        name: node[at]
        for name, node in tree.items()
        if (isinstance(node, list) and len(node) == count)
        or (is_array(node) and node.shape[:1] == (count,))
    }


def _of_items(
    path: Path, items: list[Any], numbers: Sequence[int], columns: Columns
) -> list[Table]:
    """Each item is a snapshot, unless time runs within the items: then each is a track."""
    tables = []
    for item, number in zip(items, numbers, strict=True):
        if not (isinstance(item, dict | list) or _is_records(item)):
            raise InputError(f"item {number} holds no particles, though others beside it do")
        found = tables_in(path, item, columns)
        if len(found) != 1:
            raise InputError("holds several runs of snapshots, and one can be read at a time")
        tables += found
    tables = list(like_neighbours(tables))
    for table, number in zip(tables, numbers, strict=True):
        table.frame = number if table.frame is None else table.frame
    if any(map(_spans_time, tables)):
        for number, table in enumerate(tables):
            for label, stamp in [("time", table.time), ("frame", table.frame)]:
                # A track of one row gives its time as a single number.
                if any(_has(other, label) for other in tables[:50]) and not _has(table, label):
                    unit = table.units.get(label)
                    table.add(f"{label} [{unit}]" if unit else label, np.full(len(table), stamp))
            if not _has(table, "track"):
                table.add("track", np.full(len(table), number))
            table.time = table.frame = None
    return tables


def like_neighbours(tables: Iterable[Table]) -> Iterator[Table]:
    """The tables, with those that could be transposed read as their neighbours are stored."""
    waiting, first = [], None
    for table in tables:
        waiting.append(table)
        if table.transposed is None and table.components_first is not None:
            first = table.components_first
        if first is not None or waiting[0].transposed is None:
            for one in waiting:
                yield replace(one.transposed if first and one.transposed else one, transposed=None)
            waiting = []
    note = "The positions could be stored either way round. The last axis is taken as x, y and z."
    yield from (replace(one, transposed=None, notes=[*one.notes, note]) for one in waiting)


def _has(table: Table, role: str) -> bool:
    return role in table.roles or roles.has_usual_name(role, table.labels)


def _spans_time(table: Table) -> bool:
    return any(
        len(pd.unique(column)) > 1
        for label, column in zip(table.labels, table.columns, strict=True)
        if roles.is_clock(label)
        or label == table.roles.get("frame")
        or (label == "T" and table.time is None and pd.Index(column).is_monotonic_increasing)
    )


def _matrix(path: Path, tree: Tree, columns: Columns) -> Table:
    """The one matrix in a file without usual names, as a table whose columns go by index."""
    arrays = {label: Array.of(node) for label, node in tree.items() if is_array(node)}
    matrices = [one.node for one in arrays.values() if len(one.node.shape) == 2 and one.sizes]
    if len(matrices) != 1:
        vectors = (units.split_label(label)[0] for label in arrays if arrays[label].as_vectors())
        hint = next((f", as in x={name}_0,y={name}_1" for name in vectors), "")
        has_groups = any(isinstance(node, dict | list) for node in tree.values())
        depth = f", down to the limit of {MAX_DEPTH} levels" if has_groups else ""
        raise InputError(
            f"cannot tell which arrays are the positions, among {some(list(tree), 20)}{depth}. "
            f"Name them in columns{hint}"
        )
    limits.check_columns(path, matrices[0].shape[1])
    (matrix,) = loaded(path, matrices[0])
    table = Table(path, [f"column {at}" for at in range(matrix.shape[1])], list(matrix.T))
    for label, array in arrays.items():
        if _is_clock(label, columns) and label != "T" and not array.sizes:
            table.stamp(label, array.load(path), columns)
    return table
