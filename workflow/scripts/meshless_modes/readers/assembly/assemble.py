"""A gathered record into `Particles`, window by window, and the plane of 2D data."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from meshless_modes.model.metadata import Metadata
from meshless_modes.model.particles import Particles, Ragged
from meshless_modes.readers.assembly.digest import Digest, axes_of, components_of, digest
from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.assembly.timeline import Timeline
from meshless_modes.readers.assembly.tracking import first_clash
from meshless_modes.readers.assembly.windows import Windows
from meshless_modes.readers.raw import units
from meshless_modes.readers.raw.roles import AXES, VELOCITY
from meshless_modes.readers.raw.wording import counted, some
from meshless_modes.support.arrays import Rows, mapped
from meshless_modes.support.checkpoints import RowBuffer, Store
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import parallel_map
from meshless_modes.support.progress import tracked

# A coordinate that varies by less than this share of the widest one is constant.
FLATNESS = 1e-6


def assemble(
    record: Record, timeline: Timeline, unwrap: bool, store: Store
) -> tuple[Particles, dict[str, Any]]:
    """The particles, whose rows are lazy, and the facts about them for `settings["read"]`."""
    piles: dict[str, RowBuffer] = {}
    extremes: dict[str, list[np.ndarray]] = defaultdict(list)
    dropped: Counter[str] = Counter()
    clashes: dict[int, float] = {}
    counts, jumps = np.zeros(len(timeline.times), np.int64), 0
    for one in _digests(record, timeline, unwrap):
        dropped.update(one.dropped)
        clashes |= {track: time for track, time in one.clashes.items() if track not in clashes}
        counts, jumps = counts + np.bincount(one.snapshot, minlength=len(counts)), jumps + one.jumps
        for name, rows in one.members.items() if len(one.snapshot) else ():
            if name not in piles:
                piles[name] = store.row_buffer(name)
            piles[name].add(rows)
            extremes[name] += [rows.min(axis=0), rows.max(axis=0)]
    if not counts.any():
        reasons = ", ".join(f"{reason}: {count}" for reason, count in dropped.items())
        raise InputError(f"{record.name}: no rows are left ({reasons})")

    axes = axes_of(record)
    roles = components_of(record) or [VELOCITY[AXES.index(axis)] for axis in axes]
    _note_tracks(record, clashes, jumps)
    bounds = (np.array(extremes[name]) for name in ("positions", "values"))
    in_plane, order = _plane(record, axes, roles, *bounds)
    _note_holes(record, timeline, counts > 0)
    names = [units.split_label(record.labels[r])[0] if record.value_roles else r for r in roles]

    def ragged(rows: Rows) -> Ragged:
        return Ragged.from_counts(rows, counts[counts > 0])

    untracked = partial(_untracked, np.array(list(clashes), np.int64))
    ids = piles.get("track_ids")
    particles = Particles(
        timeline.times[counts > 0],
        ragged(mapped(piles["positions"].rows(), lambda rows: rows[:, in_plane])),
        ragged(mapped(piles["values"].rows(), lambda rows: rows[:, order])),
        track_ids=None if ids is None else ragged(mapped(ids.rows(), untracked)),
        metadata=Metadata(
            one.length_unit,
            timeline.unit,
            one.value_unit,
            axes=tuple(axes[at] for at in in_plane),
            components=tuple(names[at] for at in order),
            synthetic=record.synthetic,
            runs=timeline.runs,
        ),
    )
    facts = {"dropped": dict(dropped), "differenced": not components_of(record), "unwrapped": jumps}
    return particles, facts


def _digests(record: Record, timeline: Timeline, unwrap: bool) -> Iterator[Digest]:
    windows, work = Windows(record, timeline), partial(digest, record, timeline, unwrap)
    first = work(windows.sample())
    if len(first.snapshot) + first.dropped.total() == record.n_rows:
        yield first
        return
    del first
    choices = windows.choices()
    digests = parallel_map(lambda choice: work(windows.read(choice)), choices)
    yield from tracked(digests, "Sorting the rows", len(choices))


def _untracked(clashing: np.ndarray, ids: np.ndarray) -> np.ndarray:
    return np.where(np.isin(ids, clashing), -1, ids)


def _note_tracks(record: Record, clashes: dict[int, float], jumps: int) -> None:
    if clashes:
        record.note(f"{first_clash(record, clashes)}: ids that repeat so are taken as no track.")
    if jumps:
        record.note(
            f"The tracks jump across a periodic box {counted(jumps, 'time')}, which is not taken "
            "as motion. If it is, turn unwrap off (--no-unwrap)."
        )


def _plane(
    record: Record, axes: list[str], roles: list[str], positions: np.ndarray, values: np.ndarray
) -> tuple[list[int], list[int]]:
    """The axes and the components to keep, by rows that hold their extremes.

    Velocities along the axes come first, in their order.
    """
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
