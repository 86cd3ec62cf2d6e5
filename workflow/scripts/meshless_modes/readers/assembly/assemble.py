"""A gathered record into `Particles`, window by window, and the plane of 2D data."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from meshless_modes.model.metadata import Metadata
from meshless_modes.model.particles import Particles, Ragged
from meshless_modes.model.runs import moment
from meshless_modes.readers.assembly.cleaning import clean
from meshless_modes.readers.assembly.quantities import unit_of
from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.assembly.row_filter import MISSING, OTHER_PHASE, SOLID
from meshless_modes.readers.assembly.timeline import Timeline
from meshless_modes.readers.assembly.tracking import first_clash
from meshless_modes.readers.raw.phases import Codes
from meshless_modes.readers.raw.roles import AXES, VELOCITY
from meshless_modes.readers.raw.units import split_label
from meshless_modes.readers.raw.wording import Caution, some
from meshless_modes.support.arrays import mapped
from meshless_modes.support.checkpoints import RowBuffer, Store
from meshless_modes.support.errors import InputError
from meshless_modes.support.words import counted

# A coordinate that varies by less than this fraction of the widest one is constant.
FLATNESS = 1e-6


def assemble(
    record: Record, timeline: Timeline, codes: Codes, unwrap: bool, store: Store
) -> tuple[Particles, dict[str, Any], list[str]]:
    """The particles, whose rows are lazy, the facts for `settings["read"]`, and the notes."""
    windows, found, notes = clean(record, timeline, codes, unwrap)
    buffers: dict[str, RowBuffer] = {}
    extremes: dict[str, list[np.ndarray]] = defaultdict(list)
    dropped: Counter[str] = Counter()
    clashes: dict[int, float] = {}
    (counts, n_solid), jumps = np.zeros((2, len(timeline.times)), np.int64), 0
    for one in windows:
        dropped.update(one.dropped)
        clashes, jumps = one.clashes | clashes, jumps + one.jumps
        counts += np.bincount(one.snapshot, minlength=len(counts))
        n_solid += np.bincount(one.solid_snapshot, minlength=len(counts))
        for name, rows in one.members.items():
            if len(rows):
                buffers[name] = buffers[name] if name in buffers else store.row_buffer(name)
                buffers[name].add(rows)
                extremes[name] += [rows.min(axis=0), rows.max(axis=0)]
    reasons = ", ".join(f"{reason}: {count}" for reason, count in dropped.items())
    if not counts.any():
        raise InputError(f"{record.name}: no rows are left ({reasons})")
    roles, axes = record.roles, record.roles.coordinates
    # Padding, and the phases that the user passes over, are meant to go.
    meant = [OTHER_PHASE, *([MISSING] if roles.axes else []), *([SOLID] if any(codes) else [])]
    if sum(count for reason, count in dropped.items() if reason not in meant) > counts.sum():
        notes.append(Caution(f"Most rows are dropped ({reasons}): only {counts.sum()} are left."))
    components = roles.components or [VELOCITY[AXES.index(axis)] for axis in axes]
    bounds = (np.array(extremes[name]) for name in ("positions", "values"))
    in_plane, order, of_plane = _plane(record, components, *bounds)
    notes += _of_tracks(record, clashes, jumps) + of_plane + _of_holes(record, timeline, counts > 0)

    def ragged(name: str, change: Callable[[np.ndarray], np.ndarray]) -> Ragged:
        rows = mapped(buffers[name].rows(), change)
        return Ragged.from_counts(rows, n_solid if name == "solids" else counts)

    def untracked(ids: np.ndarray) -> np.ndarray:
        return np.where(np.isin(ids, list(clashes)), -1, ids)

    names = [split_label(roles.labels[role])[0] for role in roles.values] or components
    value_units = tuple(roles.units[role] for role in roles.values)
    rates = None
    if "accelerations" in buffers and np.isfinite(extremes["accelerations"])[:, in_plane].all():
        rates = ragged("accelerations", lambda rows: rows[:, in_plane])
        notes.append(f"The accelerations are read too: {some([*roles.accelerations.values()])}.")
    elif "accelerations" in buffers:
        notes.append("The accelerations are not read, since some particles have none.")
    particles = Particles(
        timeline.times,
        ragged("positions", lambda rows: rows[:, in_plane]),
        ragged("values", lambda rows: rows[:, order]),
        track_ids=ragged("track_ids", untracked) if "track_ids" in buffers else None,
        solids=ragged("solids", lambda rows: rows[:, in_plane]) if n_solid.any() else None,
        accelerations=rates,
        metadata=Metadata(
            unit_of(record, axes),
            timeline.unit,
            found.value,
            axes=tuple(axes[at] for at in in_plane),
            components=tuple(names[at] for at in order),
            synthetic=roles.synthetic,
            runs=timeline.runs,
            value_units=value_units if len(set(value_units)) > 1 else (),
        ),
    )
    facts = {"dropped": dict(dropped), "differenced": not roles.components, "unwrapped": jumps}
    facts["value_units"] = list(value_units)
    return particles.without_empty_snapshots(), facts, notes


def _of_tracks(record: Record, clashes: dict[int, float], jumps: int) -> list[str]:
    notes = []
    if clashes:
        notes.append(f"{first_clash(record, clashes)}: ids that repeat so are taken as no track.")
    if jumps:
        notes.append(
            f"The tracks jump across a periodic box {counted(jumps, 'time')}, which is not taken "
            "as motion. If it is, turn unwrap off (--no-unwrap)."
        )
    return notes


def _plane(
    record: Record, roles: list[str], positions: np.ndarray, values: np.ndarray
) -> tuple[list[int], list[int], list[str]]:
    """The axes and the components to keep, and any notes, by rows that hold their extremes.

    Velocities along the axes come first, in their order.
    """
    axes, extents, notes = record.roles.coordinates, np.ptp(positions, axis=0), []
    in_plane = list(range(len(axes)))
    if len(axes) == 3 and extents.min() <= FLATNESS * extents.max():
        flat = in_plane.pop(2 - int(extents[::-1].argmin()))
        notes.append(f"{axes[flat]} is {positions[0, flat]:g} throughout: the data is 2D.")
    if record.roles.values:
        return in_plane, list(range(len(roles))), notes
    along = [VELOCITY[AXES.index(axes[at])] for at in in_plane]
    if missing := [role for role in along if role not in roles]:
        notes.append(f"The velocities have no {' or '.join(missing)} component.")
    order = [roles.index(role) for role in along if role in roles]
    sizes = np.abs(values).max(axis=0)
    across = [at for at in range(len(roles)) if at not in order]
    order += [at for at in across if not order or sizes[at] > FLATNESS * sizes.max()]
    return in_plane, order, notes


def _of_holes(record: Record, timeline: Timeline, filled: np.ndarray) -> list[str]:
    notes = []
    # An empty file may state no time, and then has no place in the timeline.
    n_empty = max(int((~filled).sum()), sum(part.n_rows == 0 for part in record.parts))
    if n_empty and not any(part.whole != part.path for part in record.parts):
        when = [moment(time, timeline.runs) for time in timeline.times[~filled]]
        notes.append(
            f"Left out {counted(n_empty, 'frame')} without particles"
            + (f", at {some(when)}." if when else ".")
        )
    gaps = np.flatnonzero(~timeline.joined & (np.diff(timeline.run) == 0))
    is_in_pairs = len(gaps) > 1 and np.array_equal(gaps, np.arange(1, len(timeline.joined), 2))
    if gaps.size and not is_in_pairs:
        spans = [moment(timeline.times[at], timeline.runs, timeline.times[at + 1]) for at in gaps]
        notes.append(f"Frames are missing in {counted(len(gaps), 'gap')}: {some(spans)}.")
    return notes
