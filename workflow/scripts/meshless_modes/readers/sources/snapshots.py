"""Some of a record's snapshots, from their own files alone where each has one."""

from collections.abc import Callable
from dataclasses import replace

from meshless_modes.model.particles import Particles
from meshless_modes.readers.raw.limits import HALO
from meshless_modes.readers.sources.selection import Selection
from meshless_modes.support.errors import InputError

# A file with under this fraction of the usual size may be an empty frame, which is not counted.
SMALL_FRACTION = 0.25


def check_snapshots(snapshots: slice | None) -> None:
    if snapshots is not None and not (isinstance(snapshots, slice) and snapshots.step in (None, 1)):
        raise InputError(f"snapshots must be like slice(100, 300), not {snapshots!r}")


def cut(particles: Particles, snapshots: slice | None) -> Particles:
    if snapshots is None:
        return particles
    if not _lies_within(snapshots, len(particles)):
        raise InputError(f"snapshots (--snapshots) must lie within 0:{len(particles)}")
    return particles.part(snapshots)


def read_snapshots(
    selection: Selection, snapshots: slice | None, read: Callable[[Selection], Particles]
) -> Particles:
    found = None
    if snapshots is not None and _lies_within(snapshots, len(selection.paths)):
        found = _from_own_files(selection, range(len(selection.paths))[snapshots], read)
    return found or cut(read(selection), snapshots)


def _lies_within(snapshots: slice, count: int) -> bool:
    return bool(range(count)[snapshots]) and (snapshots.stop or 0) <= count


def _from_own_files(
    selection: Selection, wanted: range, read: Callable[[Selection], Particles]
) -> Particles | None:
    """None unless each of those files turns out to be one snapshot."""
    series, *others = selection.sources
    sizes = [path.stat().st_size for path in series.paths[: wanted.stop]]
    if others or series.in_pieces or min(sizes) < SMALL_FRACTION * max(sizes):
        return None
    for halo in (0, HALO):
        files = slice(max(wanted.start - halo, 0), wanted.stop + halo)
        part = replace(
            series,
            paths=series.paths[files],
            frames=series.frames and series.frames[files],
            times=series.times and series.times[files],
        )
        if part.paths == series.paths or part.counts != series.counts:
            return None
        try:
            found = read(replace(selection, sources=[part]))
        except InputError:  # They may lack only their neighbours. If not, the error comes again.
            continue
        if len(found) != len(part.paths) or found.metadata.runs:
            return None
        if halo or not found.metadata.settings["read"]["differenced"]:
            return found.part(slice(wanted.start - files.start, wanted.stop - files.start))
    return None
