"""A gathered record into `Particles`: cleaning, tracks, units and the plane of 2D data."""

from dataclasses import dataclass, field

import numpy as np

from meshless_modes.model.metadata import Metadata
from meshless_modes.model.particles import Particles, Ragged
from meshless_modes.preparation import tracks
from meshless_modes.preparation.tracks import Tracks
from meshless_modes.readers import quantities, units
from meshless_modes.readers.record import Record
from meshless_modes.readers.roles import AXES, VELOCITY
from meshless_modes.readers.runs import distinct_ids
from meshless_modes.readers.timeline import Timeline
from meshless_modes.readers.wording import counted, some
from meshless_modes.support.errors import InputError

# A coordinate that varies by less than this share of the widest one is constant.
FLATNESS = 1e-6
# Some programs write a huge number for a position or a velocity that they do not have.
FILL_VALUE = 1e30


@dataclass
class Sieve:
    """The rows that are still kept, and how many were dropped, each for its first reason."""

    kept: np.ndarray
    dropped: dict[str, int] = field(default_factory=dict)

    def drop(self, reason: str, rows: np.ndarray) -> None:
        if count := int(self.kept[rows].sum()):
            self.dropped[reason] = self.dropped.get(reason, 0) + count
            self.kept[rows] = False


def assemble(record: Record, timeline: Timeline) -> tuple[Particles, dict[str, int]]:
    """The particles, and the number of rows dropped for each reason."""
    axes = [axis for axis in AXES if axis in record.columns]
    components = record.value_roles or [role for role in VELOCITY if role in record.columns]
    positions, length_unit = quantities.stacked(record, axes)
    sieve = _clean(record, timeline, components)
    if timeline.runs and "track" in record.columns:
        run = timeline.run[timeline.snapshot]
        record.columns["track"] = distinct_ids(record.columns["track"], run)
    ids = record.columns.get("track")
    along = None if ids is None else _follow(record, timeline, sieve, positions, components)

    if record.value_roles:
        values = np.column_stack([record.columns[role] for role in components])
        value_units = {record.units[role] for role in components}
        value_unit = value_units.pop() if len(value_units) == 1 else ""
    elif components:
        values, value_unit = _velocities(record, timeline, along, positions, length_unit)
    else:
        values = _differenced(record, along, sieve, positions)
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
    return particles, sieve.dropped


def _clean(record: Record, timeline: Timeline, components: list[str]) -> Sieve:
    columns = record.columns
    sieve = Sieve(np.ones(len(timeline.snapshot), bool))
    if "fluid" in columns:
        if (columns["fluid"] > 0).any():
            sieve.drop("solid particle", ~(columns["fluid"] > 0))
        else:
            record.notes.append("The files hold only solid particles, so those are read.")
    for reason, rows in record.rejected.items():
        sieve.drop(reason, rows)
    if "valid" in columns:
        sieve.drop("flagged invalid", ~(columns["valid"] > 0))
    if "invalid" in columns:
        sieve.drop("flagged invalid", np.nan_to_num(columns["invalid"]) != 0)
    unknown = timeline.snapshot < 0
    for role in columns.keys() & {*AXES, *components}:
        unknown |= ~(np.abs(columns[role]) < (np.inf if role in record.value_roles else FILL_VALUE))
    sieve.drop("NaN, infinite or missing value", unknown)
    return sieve


def _follow(
    record: Record, timeline: Timeline, sieve: Sieve, positions: np.ndarray, components: list[str]
) -> Tracks:
    """The tracks, once no id is in two places at one time."""
    ids = record.columns["track"]

    def follow() -> Tracks:
        kept = np.where(sieve.kept, ids, -1)
        return tracks.follow(kept, timeline.snapshot, timeline.times, timeline.joined)

    along = follow()
    if not along.repeated.any():
        return along
    first, second = along.rows[:-1][along.repeated], along.rows[1:][along.repeated]
    same = (positions[first] == positions[second]).all(axis=1)
    for role in components:
        same &= record.columns[role][first] == record.columns[role][second]
    sieve.drop("repeated row", second[same])
    if (clashes := second[~same]).size:
        time = timeline.times[timeline.snapshot[clashes[0]]]
        problem = (
            f"{record.labels['track']!r} is {ids[clashes[0]]} for two particles at time {time:g}"
        )
        if not components:
            raise InputError(f"{record.name}: {problem}, so it cannot give their velocities")
        record.notes.append(f"{problem}: ids that repeat so are taken as no track.")
        ids[np.isin(ids, ids[clashes])] = -1
    return follow()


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


def _differenced(
    record: Record, along: Tracks | None, sieve: Sieve, positions: np.ndarray
) -> np.ndarray:
    if along is None:
        others = f" The other columns are {some(record.spare_labels, 20)}." * bool(
            record.spare_labels
        )
        raise InputError(
            f"{record.name}: found no velocities, and no track ids to get them from.{others} "
            "Give u and v, or track, or values in columns"
        )
    label = record.labels["track"]
    if sieve.kept.any() and not along.linked.any():
        raise InputError(
            f"{record.name}: found no velocities, and no {label!r} is in two successive frames, "
            "which it takes to get them"
        )
    if tracks.is_shuffled(along, positions):
        raise InputError(
            f"{record.name}: found no velocities, and {label!r} does not follow particles: rows "
            "with one id lie as far apart as any two"
        )
    record.notes.append("The velocities are differences of position along the tracks.")
    velocities = tracks.differentiate(along, positions)
    sieve.drop("no neighbour on a track", np.isnan(velocities[:, 0]))
    return velocities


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
