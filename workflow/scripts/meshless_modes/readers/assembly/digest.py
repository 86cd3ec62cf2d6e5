"""One window of rows into particles: cleaning, tracks and units."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from meshless_modes.preparation import tracks
from meshless_modes.preparation.tracks import Tracks
from meshless_modes.readers.assembly import quantities
from meshless_modes.readers.assembly.geography import project
from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.assembly.row_filter import clean
from meshless_modes.readers.assembly.runs import distinct_ids
from meshless_modes.readers.assembly.timeline import Timeline
from meshless_modes.readers.assembly.tracking import check_differences, follow_tracks, without_jumps
from meshless_modes.readers.assembly.windows import Window
from meshless_modes.readers.raw.roles import AXES, VELOCITY


@dataclass(frozen=True)
class Digest:
    """A window's own rows that are kept.

    members: their "positions", "values" and, if known, "track_ids". snapshot: (n_rows,).
    clashes: as `follow_tracks` gives them. jumps: how many steps crossed a periodic box.
    """

    members: dict[str, np.ndarray]
    snapshot: np.ndarray
    dropped: Counter[str]
    clashes: dict[int, float]
    jumps: int
    length_unit: str
    value_unit: str


def axes_of(record: Record) -> list[str]:
    return [axis for axis in AXES if axis in record.labels]


def components_of(record: Record) -> list[str]:
    """The roles of the values that the files hold."""
    return record.value_roles or [role for role in VELOCITY if role in record.labels]


def digest(record: Record, timeline: Timeline, unwrap: bool, window: Window) -> Digest:
    columns, components = window.columns, components_of(record)
    if record.geographic:
        project(record, columns)
    positions, length_unit = quantities.stacked(record, columns, axes_of(record))
    sieve = clean(record, window, components)
    along, steps, jumps = None, positions[:0], 0
    clashes: dict[int, float] = {}
    if "track" in columns:
        if timeline.runs:
            run, highest = timeline.run[window.snapshot], int(record.highest["track"])
            columns["track"] = distinct_ids(columns["track"], run, highest)
        along, clashes = follow_tracks(record, timeline, window, sieve, components)
        if unwrap:
            along, steps, jumps = without_jumps(record, window, along, positions)
        else:
            steps = along.steps(positions)

    if record.value_roles:
        values = np.column_stack([columns[role] for role in components])
        value_units = {record.units[role] for role in components}
        value_unit = value_units.pop() if len(value_units) == 1 else ""
    elif components:
        values, unit = quantities.stacked(record, columns, components)
        scale, value_unit = record.once(
            "scale",
            lambda: quantities.velocity_scale(
                record, unit, length_unit, timeline, _pace(record, along, steps, values)
            ),
        )
        values *= scale
    else:
        record.once("differences", lambda: check_differences(record, along, sieve, positions))
        assert along is not None
        values = tracks.differentiate(along, steps, len(positions))
        sieve.drop("no neighbour on a track", np.isnan(values[:, 0]))
        value_unit = quantities.speed_unit(length_unit, timeline.unit)

    kept = sieve.kept & window.own
    members = {"positions": positions[kept], "values": values[kept]}
    if "track" in columns:
        members["track_ids"] = columns["track"][kept]
    return Digest(
        members, window.snapshot[kept], sieve.dropped, clashes, jumps, length_unit, value_unit
    )


def _pace(
    record: Record, along: Tracks | None, steps: np.ndarray, values: np.ndarray
) -> float | None:
    components = components_of(record)
    wanted = [VELOCITY[AXES.index(axis)] for axis in axes_of(record)]
    if along is None or not set(wanted) <= set(components):
        return None
    return tracks.pace(along, steps, values[:, [components.index(role) for role in wanted]])
