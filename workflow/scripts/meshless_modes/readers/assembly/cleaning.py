"""A record's windows into cleaned rows. What a sample decides holds for every window."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from meshless_modes.preparation import tracks
from meshless_modes.readers.assembly import geography, tracking
from meshless_modes.readers.assembly.quantities import Units, accelerations, find_units, stacked
from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.assembly.row_filter import KeptRows, RowFilter, filter_rows, find_filter
from meshless_modes.readers.assembly.timeline import Timeline
from meshless_modes.readers.assembly.windows import Window, Windows
from meshless_modes.readers.raw.phases import Codes
from meshless_modes.readers.raw.roles import AXES, VELOCITY
from meshless_modes.support.machine import parallel_map
from meshless_modes.support.progress import tracked


class CleanedRows(NamedTuple):
    """A window's own rows that are kept.

    members: their "positions", "values" and any "track_ids" and "accelerations", and the
        positions of the "solids".
    snapshot, solid_snapshot: that of each of their rows.
    clashes: as `Followed` has them. jumps: how many steps crossed a periodic box.
    """

    members: dict[str, np.ndarray]
    snapshot: np.ndarray
    solid_snapshot: np.ndarray
    dropped: Counter[str]
    clashes: dict[int, float]
    jumps: int


@dataclass(frozen=True)
class _Filtered:
    window: Window
    positions: np.ndarray
    kept: KeptRows
    solid: np.ndarray
    followed: tracking.Followed | None


def clean(
    record: Record, timeline: Timeline, codes: Codes, unwrap: bool
) -> tuple[Iterator[CleanedRows], Units, list[str]]:
    """The cleaned rows of one window after another, their units, and the notes on all of that."""
    windows = Windows(record, timeline)
    window = windows.sample()
    projection = geography.find_projection(record, window)
    window, positions = _placed(record, projection, window)
    row_filter = find_filter(record, codes, window, positions)
    sample = _filtered(record, timeline, row_filter, window, positions)
    resets = tracking.check_resets(record, timeline, window, sample.kept, sample.followed)
    if not record.roles.components:
        tracking.check_differences(record, sample.followed, sample.kept, positions)
    box = tracking.PeriodicBox(None, None)
    if sample.followed and unwrap:
        box = tracking.find_box(record, window, sample.followed.along, positions)
    moves = _moves(record, box, sample)
    units = find_units(record, timeline, _pace(record, sample, moves))
    notes = [*projection.notes, *row_filter.notes, *resets, *units.notes]
    if len(positions) == record.sizes.sum():
        return iter([_cleaned(record, units, sample, moves)]), units, notes

    def work(choice: tuple[np.ndarray, np.ndarray]) -> CleanedRows:
        placed = _placed(record, projection, windows.read(choice))
        rows = _filtered(record, timeline, row_filter, *placed)
        return _cleaned(record, units, rows, _moves(record, box, rows))

    choices = windows.choices()
    return tracked(parallel_map(work, choices), "Sorting the rows", len(choices)), units, notes


def _placed(
    record: Record, projection: geography.Projection, window: Window
) -> tuple[Window, np.ndarray]:
    if projection.frame is not None:
        window = replace(window, columns=geography.project(record, projection.frame, window))
    return window, stacked(record, window.columns, record.roles.coordinates)


def _filtered(
    record: Record, timeline: Timeline, row_filter: RowFilter, window: Window, positions: np.ndarray
) -> _Filtered:
    repeated = np.isin(window.entry, timeline.repeated)
    kept, solid = filter_rows(record, row_filter, window, positions, repeated)
    has_ids = "track" in window.columns
    followed = tracking.follow_tracks(record, timeline, window, kept) if has_ids else None
    return _Filtered(window, positions, kept, solid, followed)


def _moves(record: Record, box: tracking.PeriodicBox, rows: _Filtered) -> tracking.Moves | None:
    if rows.followed is None:
        return None
    return tracking.without_jumps(record, box, rows.window, rows.followed.along, rows.positions)


def _pace(record: Record, rows: _Filtered, moves: tracking.Moves | None) -> float | None:
    components = record.roles.components
    wanted = [VELOCITY[AXES.index(axis)] for axis in record.roles.coordinates]
    if moves is None or not set(wanted) <= set(components):
        return None
    values = stacked(record, rows.window.columns, components)
    return tracks.pace(moves.along, moves.steps, values[:, list(map(components.index, wanted))])


def _cleaned(
    record: Record, units: Units, rows: _Filtered, moves: tracking.Moves | None
) -> CleanedRows:
    window, members, clashes = rows.window, {"positions": rows.positions}, {}
    if rows.followed:
        members["track_ids"] = rows.followed.ids
    if components := record.roles.components:
        members["values"] = stacked(record, window.columns, components) * units.scale
        clashes = rows.followed.clashes if rows.followed else {}
    elif moves:
        members["values"] = tracks.differentiate(moves.along, moves.steps, len(rows.positions))
        rows.kept.drop("no neighbour on a track", np.isnan(members["values"][:, 0]))
    if (rates := accelerations(record, units, window.columns)) is not None:
        # Trackers write NaN or zeros at the ends of a track, where its velocities stand in.
        lacking = ~np.isfinite(rates) | ~np.nan_to_num(rates).any(axis=1, keepdims=True)
        if moves and members["values"].shape[1] == rates.shape[1]:
            changes = moves.along.steps(members["values"])
            derived = tracks.differentiate(moves.along, changes, len(rates))
            rates = np.where(lacking & np.isfinite(derived), derived, rates)
        members["accelerations"] = rates
    kept, solid = rows.kept.mask & window.own, rows.solid & window.own
    members = {name: one[kept] for name, one in members.items()} | {"solids": rows.positions[solid]}
    snapshots, jumps = (window.snapshot[kept], window.snapshot[solid]), moves.jumps if moves else 0
    return CleanedRows(members, *snapshots, rows.kept.dropped, clashes, jumps)
