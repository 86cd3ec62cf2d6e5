"""A gathered record into `Particles`: cleaning, tracks, units and the plane of 2D data."""

from typing import Any

import numpy as np

from meshless_modes.model.metadata import Metadata
from meshless_modes.model.particles import Particles, Ragged
from meshless_modes.preparation import tracks
from meshless_modes.preparation.tracks import Tracks
from meshless_modes.readers import quantities, units
from meshless_modes.readers.geography import project
from meshless_modes.readers.periodic import without_jumps
from meshless_modes.readers.record import Record
from meshless_modes.readers.roles import AXES, VELOCITY
from meshless_modes.readers.runs import distinct_ids
from meshless_modes.readers.sieve import clean
from meshless_modes.readers.timeline import Timeline
from meshless_modes.readers.tracking import differences, follow_tracks
from meshless_modes.readers.wording import counted, some
from meshless_modes.support.errors import InputError

# A coordinate that varies by less than this share of the widest one is constant.
FLATNESS = 1e-6


def assemble(record: Record, timeline: Timeline, unwrap: bool) -> tuple[Particles, dict[str, Any]]:
    """The particles, and the facts about them for `settings["read"]`."""
    if record.geographic:
        project(record)
    axes = [axis for axis in AXES if axis in record.columns]
    components = record.value_roles or [role for role in VELOCITY if role in record.columns]
    positions, length_unit = quantities.stacked(record, axes)
    sieve = clean(record, timeline, components)
    if timeline.runs and "track" in record.columns:
        run = timeline.run[timeline.snapshot]
        record.columns["track"] = distinct_ids(record.columns["track"], run)
    ids = record.columns.get("track")
    along, unbroken, jumps = None, positions, 0
    if ids is not None:
        along = follow_tracks(record, timeline, sieve, positions, components)
        if unwrap:
            along, unbroken, jumps = without_jumps(record, along, positions)

    differenced = not components
    if record.value_roles:
        values = np.column_stack([record.columns[role] for role in components])
        value_units = {record.units[role] for role in components}
        value_unit = value_units.pop() if len(value_units) == 1 else ""
    elif components:
        values, value_unit = _velocities(record, timeline, along, unbroken, length_unit)
    else:
        values = differences(record, along, sieve, unbroken)
        components = [VELOCITY[AXES.index(axis)] for axis in axes]
        value_unit = quantities.speed_unit(length_unit, timeline.unit)

    rows = np.flatnonzero(sieve.kept)
    if not rows.size:
        reasons = ", ".join(f"{reason}: {count}" for reason, count in sieve.dropped.items())
        raise InputError(f"{record.name}: no rows are left ({reasons})")
    rows = rows[np.argsort(timeline.snapshot[rows], kind="stable")]
    positions, values = positions[rows], values[rows]
    in_plane, order = _plane(record, axes, components, positions, values)
    names = [
        units.split_label(record.labels[role])[0] if record.value_roles else role
        for role in components
    ]
    counts = np.bincount(timeline.snapshot[rows], minlength=len(timeline.times))
    _note_holes(record, timeline, counts > 0)

    def ragged(array: np.ndarray) -> Ragged:
        return Ragged.from_counts(np.ascontiguousarray(array), counts[counts > 0])

    particles = Particles(
        timeline.times[counts > 0],
        ragged(positions[:, in_plane]),
        ragged(values[:, order]),
        track_ids=None if ids is None else ragged(ids[rows]),
        metadata=Metadata(
            length_unit,
            timeline.unit,
            value_unit,
            axes=tuple(axes[at] for at in in_plane),
            components=tuple(names[at] for at in order),
            synthetic=record.synthetic,
            runs=timeline.runs,
        ),
    )
    return particles, {"dropped": sieve.dropped, "differenced": differenced, "unwrapped": jumps}


def _velocities(
    record: Record, timeline: Timeline, along: Tracks | None, positions: np.ndarray, length: str
) -> tuple[np.ndarray, str]:
    components = [role for role in VELOCITY if role in record.columns]
    values, unit = quantities.stacked(record, components)
    wanted = [VELOCITY[at] for at, axis in enumerate(AXES) if axis in record.columns]
    pace = None
    if along is not None and set(wanted) <= set(components):
        pace = tracks.pace(along, positions, values[:, [components.index(c) for c in wanted]])
    scale, unit = quantities.velocity_scale(record, unit, length, timeline, pace)
    return values * scale, unit


def _plane(
    record: Record, axes: list[str], roles: list[str], positions: np.ndarray, values: np.ndarray
) -> tuple[list[int], list[int]]:
    """The axes and the components to keep. Velocities along the axes come first, in their order."""
    extents = np.ptp(positions, axis=0)
    in_plane = list(range(len(axes)))
    if len(axes) == 3 and extents.min() <= FLATNESS * extents.max():
        flat = in_plane.pop(2 - int(extents[::-1].argmin()))
        record.notes.append(f"{axes[flat]} is {positions[0, flat]:g} throughout: the data is 2D.")
    if record.value_roles:
        return in_plane, list(range(len(roles)))
    along = [VELOCITY[AXES.index(axes[at])] for at in in_plane]
    if missing := [role for role in along if role not in roles]:
        record.notes.append(f"The velocities have no {' or '.join(missing)} component.")
    order = [roles.index(role) for role in along if role in roles]
    sizes = np.abs(values).max(axis=0)
    across = [at for at in range(len(roles)) if at not in order]
    order += [at for at in across if not order or sizes[at] > FLATNESS * sizes.max()]
    return in_plane, order


def _note_holes(record: Record, timeline: Timeline, filled: np.ndarray) -> None:
    # An empty file may state no time, and then has no place in the timeline.
    n_empty = max(int((~filled).sum()), sum(part.n_rows == 0 for part in record.parts))
    if n_empty and not any(part.whole != part.path for part in record.parts):
        when = [f"{time:.10g}" for time in timeline.times[~filled]]
        record.notes.append(
            f"Left out {counted(n_empty, 'frame')} without particles"
            + (f", at {some(when)}." if when else ".")
        )
    if (gaps := np.flatnonzero(~timeline.joined & (np.diff(timeline.run) == 0))).size:
        spans = [f"{timeline.times[at]:.10g} to {timeline.times[at + 1]:.10g}" for at in gaps]
        record.notes.append(f"Frames are missing in {counted(len(gaps), 'gap')}: {some(spans)}.")
