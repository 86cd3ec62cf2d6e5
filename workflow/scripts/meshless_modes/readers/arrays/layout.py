"""Named arrays into a table, whether they run over rows, snapshots and particles, or a grid."""

from collections.abc import Sequence
from dataclasses import replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from meshless_modes.readers.arrays.axes import Array, chosen_axis, find_time_axis, is_particle_name
from meshless_modes.readers.arrays.cf import add_ragged, take_stated
from meshless_modes.readers.arrays.variables import is_array, stated_role
from meshless_modes.readers.raw import limits, roles, units
from meshless_modes.readers.raw.table import Table
from meshless_modes.support.errors import InputError
from meshless_modes.support.words import counted

MAX_AXES = 5


def position_name(labels: Sequence[str], names: Sequence[str]) -> str | None:
    """The array of one coordinate, or else that of all coordinates at once."""
    vectors = (label for label in labels if _names_vector(label, names))
    return _coordinate_name(labels, names) or next(vectors, None)


def _coordinate_name(labels: Sequence[str], names: Sequence[str]) -> str | None:
    chosen = (label for label in labels if names and roles.key(label) == roles.key(names[0]))
    return next(chosen, None) or roles.first_position(labels)


def _names_vector(label: str, names: Sequence[str]) -> bool:
    name = units.split_label(label)[0]
    return roles.names_positions([f"{name}_{at}" for at in range(3)], names)


def to_table(path: Path, tree: dict[str, Any], positions: str, columns: roles.Columns) -> Table:
    """Every array that has a value, or a vector, for each particle in `positions`."""
    shape = Array.of(tree[positions]).sizes
    is_one_coordinate = positions == _coordinate_name(list(tree), roles.names_in(columns))
    if len(shape) != 2 or max(shape) > 3 or is_one_coordinate:
        return _table(path, tree, positions, columns, 0)
    readings, faults = [], []
    for way in (0, 1):
        try:
            readings.append(_table(path, tree, positions, columns, way))
        except InputError as fault:
            faults.append(fault)
    if not readings:
        raise faults[0]
    return replace(readings[0], transposed=None if faults else readings[1])


def _table(
    path: Path, tree: dict[str, Any], positions: str, columns: roles.Columns, way: int
) -> Table:
    """The arrays of one group as a table.

    way: which of the axes that could hold the coordinates does, counted from the last.
    """
    arrays = {label: Array.of(node) for label, node in tree.items() if _is_data(node)}
    if positions not in arrays or arrays[positions].node.dtype.kind not in "fiubc":
        raise InputError(f"{positions!r} does not hold numbers")
    table = Table(path, [], [])
    if not prod(arrays[positions].sizes):
        return table
    stated = {label: stated_role(array.node) for label, array in arrays.items()}
    clocks = _clocks(arrays, stated, columns)
    coordinates = _coordinates(table, arrays, positions, columns, way)
    measured = [
        label
        for label, array in arrays.items()
        if array.node.dtype.kind in "fiu"
        and (roles.is_measured(label, columns) or stated[label] in roles.VELOCITY)
    ]
    rows = _rows(arrays, positions, measured)
    if len(rows.sizes) > MAX_AXES:
        raise InputError(f"{positions!r} has shape {rows.node.shape}, which is too many axes")
    limits.check_bytes(path, 8 * prod(rows.sizes))
    for label in arrays.keys() - {positions, *clocks}:
        arrays[label] = _fitted(arrays[label], rows)
    time_axis, reason = None, ""
    if len(rows.sizes) > 1:
        # With no other clock, a T along one axis is all that could be one.
        ticking = clocks or [n for n in arrays if n == "T" and len(arrays[n].sizes) == 1]
        points, values, times = (
            [arrays[at] for at in of] for of in (coordinates, measured, ticking)
        )
        time_axis, reason = find_time_axis(path, rows, points, values, times, columns)
    elif rows.sizes:
        add_ragged(table, arrays, rows, clocks)
    for label, array in arrays.items():
        if label in clocks and not array.sizes:
            continue
        if (place := _place(label, array, rows, time_axis, clocks, coordinates)) is not None:
            table.add(label, _spread(array.load(path), place, rows))
        elif label not in table.labels and (label in clocks or roles.is_velocity(label)):
            raise InputError(
                f"{label!r} has shape {array.node.shape}, which does not fit {positions!r}, "
                f"{arrays[positions].node.shape}"
            )
    for label in (label for label in clocks if label in arrays and not arrays[label].sizes):
        table.stamp(label, arrays[label].load(path), columns)
    take_stated(table, tree, clocks, columns)
    if len(rows.sizes) > 1:
        moving = arrays[positions].sizes == rows.sizes
        _number_axes(table, rows, time_axis, reason, columns, moving=moving)
    return table


def _is_data(node: Any) -> bool:
    """Numbers and dates, and a list of text, which may name tracks or runs."""
    return is_array(node) and (
        node.dtype.kind in "fiubcmM" or (node.dtype.kind in "USO" and len(node.shape) == 1)
    )


def _clocks(
    arrays: dict[str, Array], stated: dict[str, str | None], columns: roles.Columns
) -> list[str]:
    """The labels of times and frames. Others are taken out if they only say when it was saved."""
    named = [n for n in arrays if roles.is_clock(n) or roles.is_chosen(n, columns, "time", "frame")]
    numbers = [label for label in named if arrays[label].node.dtype.kind in "fiub"]
    for label in named if numbers else ():
        if label not in numbers and not arrays[label].sizes:
            del arrays[label]
    named = [label for label in named if label in arrays]
    if any(roles.is_named("time", label) for label in named):
        return named
    return named + [label for label in arrays if stated[label] == "time" and label not in named][:1]


def _coordinates(
    table: Table, arrays: dict[str, Array], positions: str, columns: roles.Columns, way: int
) -> list[str]:
    """The labels of all coordinates. If one array holds them, it is marked as vectors."""
    if positions == _coordinate_name(list(arrays), roles.names_in(columns)):
        found = roles.beside(positions, list(arrays), columns)
        numbers = [label for label in found if arrays[label].node.dtype.kind in "fiubc"]
        return [label for label in numbers if arrays[label].sizes or label == positions]
    shape, ways = arrays[positions].sizes, arrays[positions].as_vectors()
    if len(ways) <= way:
        raise InputError(f"{positions!r} has shape {shape}, with no axis of 2 or 3 coordinates")
    if len(shape) == 2:
        table.components_first = ways[way].vector_axis == 0
    elif len(ways) > 1:
        table.notes.append(
            f"In {positions!r} of shape {shape}, axis {ways[0].vector_axis} is taken as the "
            "coordinates."
        )
    arrays[positions] = ways[way]
    return [positions]


def _rows(arrays: dict[str, Array], positions: str, measured: list[str]) -> Array:
    """The array that has a number or a vector for each row: at fixed points, a measured one."""
    points = arrays[positions]
    for label in measured:
        array = arrays[label]
        # Two or three snapshots of one component look like vectors, but come with the others.
        ways = [] if roles.is_component(label, measured) else array.as_vectors()
        if any(way.sizes == points.sizes for way in [array, *ways]):
            return points
        if ways and roles.is_velocity(label):
            array = ways[0]
        if len(array.sizes) > len(points.sizes) > 0 and points.places(array):
            arrays[label] = array
            return array
    return points


def _fitted(array: Array, rows: Array) -> Array:
    """As vectors, if that is how it fits. Their axis is most likely where that of `rows` is."""
    if array.vector_axis is not None or len(array.sizes) != len(rows.sizes) + 1:
        return array
    ways = [way for way in array.as_vectors() if way.places(rows)]
    return min(ways, key=lambda way: way.vector_axis != rows.vector_axis, default=array)


def _place(
    label: str,
    array: Array,
    rows: Array,
    time_axis: int | None,
    clocks: list[str],
    coordinates: list[str],
) -> tuple[int, ...] | None:
    """The axes of the rows along which an array runs. A single number is no column."""
    places = array.places(rows) if array.sizes or not rows.sizes else []
    if label in clocks and len(array.sizes) == 1 and time_axis is not None and places:
        if (time_axis,) not in places:
            raise InputError(
                f"{label!r} has {counted(array.sizes[0], 'value')}, "
                f"for {rows.sizes[time_axis]} times"
            )
        return (time_axis,)
    places = [place for place in places if time_axis not in place] or places
    if len(places) > 1 and label in coordinates:
        raise InputError(
            f"{label!r} could run along more than one axis of the shape {rows.sizes}. Save it in "
            "that shape, as meshgrid gives it, or in netCDF, which names its axes"
        )
    return places[0] if places else None


def _spread(values: np.ndarray, place: tuple[int, ...], rows: Array) -> np.ndarray:
    """Values along some axes of the rows, (..., k), as a column: (n_rows, k), or (n_rows,)."""
    values = values.transpose(*np.argsort(place).tolist(), len(place))
    sizes = [size if axis in place else 1 for axis, size in enumerate(rows.sizes)]
    width = values.shape[-1]
    column = np.broadcast_to(values.reshape(*sizes, width), (*rows.sizes, width)).reshape(-1, width)
    return column if width > 1 else column[:, 0]


def _number_axes(
    table: Table,
    rows: Array,
    time_axis: int | None,
    reason: str,
    columns: roles.Columns,
    *,
    moving: bool,
) -> None:
    """Supply the frames, runs and tracks that the axes imply, where they are needed."""

    def number(role: str, axis: int) -> None:
        table.add(f"axis {axis}", _spread(np.arange(rows.sizes[axis])[:, None], (axis,), rows))
        table.roles[role] = f"axis {axis}"

    shape = " by ".join(
        f"{size} {name}".strip() for size, name in zip(rows.sizes, rows.names, strict=True)
    )
    if time_axis is None:
        table.axes = f"{shape}, all in one snapshot, {reason}"
        return
    table.axes = f"{shape}; axis {time_axis} is time, {reason}".removesuffix(", ")
    if not reason:
        table.notes.append(
            f"The arrays are taken as {rows.sizes[0]} snapshots of {rows.sizes[1]} particles, with "
            "time first. If time comes second, give frame=axis1 in columns."
        )
    timed = "time" in table.roles or any(map(roles.is_clock, table.labels))
    if chosen_axis(columns) is not None or not timed:
        number("frame", time_axis)
    others = [axis for axis in range(len(rows.sizes)) if axis != time_axis]
    for axis in [axis for axis in others if roles.is_named("run", rows.names[axis])]:
        others.remove(axis)
        if not roles.has_usual_name("run", table.labels):
            number("run", axis)
    tracked = "track" in table.roles or roles.has_usual_name("track", table.labels)
    needed = "u" not in table.roles and not any(map(roles.is_velocity, table.labels))
    could_be_tracks = len(others) == 1 and moving and not tracked
    if could_be_tracks and (needed or is_particle_name(rows.names[others[0]])):
        number("track", others[0])
