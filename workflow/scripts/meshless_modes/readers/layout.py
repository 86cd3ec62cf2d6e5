"""Named arrays into a table, whether they run over rows or over snapshots and particles."""

from collections.abc import Sequence
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from meshless_modes.readers import roles, units
from meshless_modes.readers.containers import is_array, loaded
from meshless_modes.readers.table import Table
from meshless_modes.support.errors import InputError

Shape = tuple[int, ...]

VECTOR_SIZES = (2, 3)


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


def to_table(path: Path, tree: dict[str, Any], positions: str, names: Sequence[str]) -> Table:
    """Every array that has a value, or a vector, for each particle in `positions`."""
    arrays = {
        label: node for label, node in tree.items() if is_array(node) and node.dtype.kind in "fiubc"
    }
    if positions not in arrays:
        raise InputError(f"{positions!r} does not hold numbers")
    table = Table(path, [], [])
    if not arrays[positions].size:
        return table
    clocks = {label for label in arrays if _is_clock(label)}
    shape = _squeezed(arrays[positions].shape)
    vector_axis = len(shape)
    if positions != _coordinate_name(list(arrays), names):
        shape, vector_axis = _without_coordinates(table, positions, shape)
    if len(shape) > 2:
        raise InputError(
            f"{positions!r} has shape {arrays[positions].shape}, but particles run over rows, "
            "or over snapshots and particles"
        )
    time_axis = _time_axis(table, shape, [arrays[label] for label in clocks])
    for label, node in arrays.items():
        own = _squeezed(node.shape)
        if own == shape and (shape or label not in clocks):
            table.add(label, loaded(path, node)[0].reshape(-1))
        elif (axis := _vector_axis(own, shape, vector_axis)) is not None and label not in clocks:
            vectors = np.moveaxis(loaded(path, node)[0].reshape(own), axis, -1)
            table.add(label, vectors.reshape(prod(shape), -1))
        elif len(shape) == 2 and own in [shape[:1], shape[1:]]:
            axis = time_axis if label in clocks or own != (shape[1 - time_axis],) else 1 - time_axis
            _spread(table, label, loaded(path, node)[0], shape, axis)
        elif label in clocks and not own:
            _stamp(table, label, float(loaded(path, node)[0].item()))
        elif label in clocks or roles.is_velocity(label):
            raise InputError(
                f"{label!r} has shape {node.shape}, which does not fit {positions!r}, "
                f"{arrays[positions].shape}"
            )
    if len(shape) == 2:
        _number_rows(table, shape, time_axis)
    return table


def _is_clock(label: str) -> bool:
    return label != "T" and (roles.is_named("time", label) or roles.is_named("frame", label))


def _squeezed(shape: Shape) -> Shape:
    return tuple(size for size in shape if size != 1)


def _without_coordinates(table: Table, label: str, shape: Shape) -> tuple[Shape, int]:
    """The shape of the particles in an array of position vectors, and the axis left over."""
    axes = [axis for axis, size in enumerate(shape) if size in VECTOR_SIZES]
    if not axes:
        raise InputError(f"{label!r} has shape {shape}, with no axis of 2 or 3 coordinates")
    axis = axes[-1]
    if len(axes) > 1:
        table.notes.append(
            f"In {label!r} of shape {shape}, axis {axis} is taken as the coordinates."
        )
    return shape[:axis] + shape[axis + 1 :], axis


def _vector_axis(own: Shape, shape: Shape, likely: int) -> int | None:
    for axis in (likely, *range(len(own))):
        if axis < len(own) and own[axis] in VECTOR_SIZES and own[:axis] + own[axis + 1 :] == shape:
            return axis
    return None


def _time_axis(table: Table, shape: Shape, clocks: list[Any]) -> int:
    if len(shape) < 2:
        return 0
    shapes = [_squeezed(clock.shape) for clock in clocks]
    axes = [axis for axis in (0, 1) if (shape[axis],) in shapes]
    if len(axes) == 1:
        return axes[0]
    if shape in shapes:
        times = loaded(table.path, clocks[shapes.index(shape)])[0].reshape(shape)
        return int((np.abs(np.diff(times, axis=1)) > 0).any())
    table.notes.append(
        f"The arrays are taken as {shape[0]} snapshots of {shape[1]} particles, with time first."
    )
    return 0


def _spread(table: Table, label: str, values: np.ndarray, shape: Shape, axis: int) -> None:
    """Add a column from values along one axis of a record of snapshots and particles."""
    if values.size != shape[axis]:
        raise InputError(f"{label!r} has {values.size} values, but there are {shape[axis]} times")
    along = values.reshape((-1, 1) if axis == 0 else (1, -1))
    table.add(label, np.broadcast_to(along, shape).reshape(-1))


def _stamp(table: Table, label: str, value: float) -> None:
    if roles.is_named("time", label):
        table.time, table.units["time"] = value, units.split_label(label)[1]
    elif value.is_integer() and roles.key(label) != "timestep":
        table.frame = int(value)


def _number_rows(table: Table, shape: Shape, time_axis: int) -> None:
    """Supply the frames and the tracks that the two axes imply, where they are needed."""
    if not any(map(_is_clock, table.labels)):
        _spread(table, "frame", np.arange(shape[time_axis]), shape, time_axis)
    tracked = any(roles.is_named("track", label) for label in table.labels)
    if not tracked and not any(map(roles.is_velocity, table.labels)):
        _spread(table, "track", np.arange(shape[1 - time_axis]), shape, 1 - time_axis)
