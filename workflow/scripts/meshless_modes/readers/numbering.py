"""Columns from what runs along the axes of arrays: their values, and their own numbers."""

import numpy as np

from meshless_modes.readers import roles
from meshless_modes.readers.axes import Array, chosen_axis, is_particle_name
from meshless_modes.readers.table import Table


def spread(values: np.ndarray, place: tuple[int, ...], rows: Array) -> np.ndarray:
    """Values along some axes of the rows, (..., k), as a column: (n_rows, k), or (n_rows,)."""
    values = values.transpose(*np.argsort(place).tolist(), len(place))
    sizes = [size if axis in place else 1 for axis, size in enumerate(rows.sizes)]
    width = values.shape[-1]
    column = np.broadcast_to(values.reshape(*sizes, width), (*rows.sizes, width)).reshape(-1, width)
    return column if width > 1 else column[:, 0]


def number_axes(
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
        table.add(f"axis {axis}", spread(np.arange(rows.sizes[axis])[:, None], (axis,), rows))
        table.roles[role] = f"axis {axis}"

    shape = " by ".join(
        f"{size} {name}".strip() for size, name in zip(rows.sizes, rows.names, strict=True)
    )
    if time_axis is None:
        table.axes = f"{shape}, all in one snapshot, {reason}"
        return
    table.axes = f"{shape}; axis {time_axis} is time" + f", {reason}" * bool(reason)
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
    if (
        len(others) == 1
        and moving
        and not tracked
        and (needed or is_particle_name(rows.names[others[0]]))
    ):
        number("track", others[0])
