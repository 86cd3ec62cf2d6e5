"""`read_particles`: files from other tools, in whichever format they are."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from meshless_modes.model.particles import Particles
from meshless_modes.readers.arrays.trees import like_neighbours
from meshless_modes.readers.assembly.assemble import assemble
from meshless_modes.readers.assembly.clocks import choose_clock
from meshless_modes.readers.assembly.gather import gather
from meshless_modes.readers.assembly.saved import read_saved
from meshless_modes.readers.assembly.timeline import make_timeline
from meshless_modes.readers.formats import FORMATS, conventions
from meshless_modes.readers.formats.openptv import with_tracks
from meshless_modes.readers.raw import dates, roles
from meshless_modes.readers.raw.phases import Codes, take_codes
from meshless_modes.readers.raw.series import Series
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.raw.units import FRAME, SECONDS, standard
from meshless_modes.readers.raw.wording import Caution, some
from meshless_modes.readers.sources import memory
from meshless_modes.readers.sources.selection import Selection, select
from meshless_modes.readers.sources.snapshots import check_snapshots, cut, read_snapshots
from meshless_modes.readers.sources.tables import tables_of
from meshless_modes.readers.sources.zips import archives_in, unzipped
from meshless_modes.support import hdf5
from meshless_modes.support.checkpoints import STORE_ADVICE, Store
from meshless_modes.support.errors import InputError, check_choice, check_positive
from meshless_modes.support.files import NO_ROOM, PathName
from meshless_modes.support.machine import require_memory
from meshless_modes.support.progress import showing
from meshless_modes.support.words import counted

if TYPE_CHECKING:
    from pandas import DataFrame

One: TypeAlias = "PathName | DataFrame | Mapping[Any, Any]"  # An xarray Dataset is a mapping.
Source: TypeAlias = "One | Sequence[One]"
FORMAT_NAMES = (*FORMATS, hdf5.FORMAT)
QUANTITIES = ("length", "time", "velocity", "value")


class _Options(NamedTuple):
    dt: float | None
    columns: roles.Columns
    codes: Codes
    units: dict[str, str]
    unwrap: bool
    snapshots: slice | None


def read_particles(
    source: Source,
    dt: float | None = None,
    *,
    format: str | None = None,
    columns: roles.Columns | None = None,
    units: Mapping[str, str] | None = None,
    unwrap: bool = True,
    snapshots: slice | None = None,
    store: PathName | None = None,
    progress: bool = False,
) -> Particles:
    """Read a file, a folder, a pattern such as "run/*.dat", data in memory, or a list of those.

    source: in memory, a pandas DataFrame, an xarray Dataset or a dict of arrays.
    dt: the time from one frame number to the next, in seconds. Without it, files that hold no
        times give times in frames.
    format: one of `FORMAT_NAMES`, for files that are not recognised.
    columns: the name, or the index from 0, of the column for any of x, y, z, u, v, w, time, frame,
        track, run, valid, invalid and fluid; None to do without one. "values" takes a column or a
        list of them, such as a temperature, in place of the velocity. For arrays, frame may be
        "axis0", "axis1" and so on. Beside "phase", a column of codes or names, fluid and solid
        say which of those are meant: {"phase": "Type", "fluid": 1, "solid": [2, 3]}.
    units: the unit of "length", "time", "velocity" or "value", where the files have none or a
        wrong one. That of time holds for dt too.
    unwrap: take a track's jump across a periodic box as no motion.
    snapshots: read only these, such as slice(100, 300).
    store: a folder for records that are larger than memory. The particles stay in a file there,
        which a later call takes again if the files and the arguments are the same.

    Positions keep their unit, times are in seconds, and velocities are converted to the first over
    the second. Tracks without velocities get them by differencing. Frames without particles are
    left out. Sources whose clocks overlap are runs, as are the values of a run column: see
    `Metadata.runs`. `metadata.settings["read"]` holds all that was decided.
    """
    if dt is not None:
        check_positive("dt", dt)
    check_snapshots(snapshots)
    columns, codes = _checked_columns(format, columns)
    options = _Options(dt, columns, codes, _checked_units(units or {}), unwrap, snapshots)
    with showing(progress), _as_input_errors():
        if in_memory := memory.items_of(source):
            return _from_memory(in_memory, options, store)
        with unzipped(_paths(source)) as sources:
            return _from_files(select(sources, format, columns), options, store)


def _from_memory(items: list[Any], options: _Options, store: PathName | None) -> Particles:
    tables, series = memory.tables_of(items, options.columns)

    def read(pieces: Store) -> Particles:
        particles = _from_tables(tables, series, options, pieces, format="memory", files=0)
        return cut(particles, options.snapshots)

    return _kept(store, lambda: [memory.checksum(tables), options], read)


def _from_files(selection: Selection, options: _Options, store: PathName | None) -> Particles:
    def read(pieces: Store) -> Particles:
        def of_part(part: Selection) -> Particles:
            tables = tables_of(part, options.columns, pieces)
            facts = {"format": part.format, "files": len(part.paths)}
            return _from_tables(tables, part.sources, options, pieces, **facts)

        return _with_strays(read_snapshots(selection, options.snapshots, of_part), selection)

    if selection.format != hdf5.FORMAT:
        return _kept(store, lambda: [_stamps(selection), selection.format, options], read)
    if options.columns or options.units:
        raise InputError(f"{selection.paths[0]}: saved particles take no columns or units")
    particles, facts = read_saved(selection.paths, options.dt)
    particles = _recorded(particles, format=hdf5.FORMAT, files=len(selection.paths), **facts)
    particles = _with_strays(cut(particles, options.snapshots), selection)
    if store is None:
        require_memory(particles.nbytes, f"reading {selection.paths[0]}", STORE_ADVICE)
    return particles.loaded() if store is None else particles


def _from_tables(
    tables: Iterable[Table], sources: list[Series], options: _Options, pieces: Store, **facts: Any
) -> Particles:
    """Each stage returns a frozen decision, which the next ones take."""
    tables = (conventions.apply(table, options.columns) for table in like_neighbours(tables))
    rows = pieces.row_buffer("rows")
    record = gather(with_tracks(tables), sources, options.columns, options.units, rows)
    clock = choose_clock(record)
    timeline = make_timeline(record, clock, *_in_seconds(options.dt, options.units))
    particles, found, notes = assemble(record, timeline, options.codes, options.unwrap, pieces)
    notes = list(dict.fromkeys([*record.notes, *clock.notes, *timeline.notes, *notes]))
    labels = record.roles.labels
    used = {role: labels[role] for role in labels if role != "time" or clock.is_time_column}
    facts |= {"columns": used, "axes": record.roles.axes, "clock": clock.origin, **found}
    warnings = [str(note) for note in notes if isinstance(note, Caution)]
    return _recorded(particles, **facts, notes=list(map(str, notes)), warnings=warnings)


def _kept(
    store: PathName | None, inputs: Callable[[], Any], read: Callable[[Store], Particles]
) -> Particles:
    with Store.open(store, "read", inputs) as kept:
        particles = kept.kept("particles", read)
    return particles.loaded() if store is None else particles


def _stamps(selection: Selection) -> list[tuple[str, int, int]]:
    """What changes if a file does."""
    listings = [series.collection for series in selection.sources if series.collection]
    states = {path.resolve(): path.stat() for path in (*_files_in(selection.paths), *listings)}
    return [(str(path), state.st_size, state.st_mtime_ns) for path, state in states.items()]


def _files_in(paths: list[Path]) -> list[Path]:
    """A Zarr store is a folder that is read as one file."""
    found = (sorted(path.rglob("*")) if path.is_dir() else [path] for path in paths)
    return [file for own in found for file in own if not file.is_dir()]


def _with_strays(particles: Particles, selection: Selection) -> Particles:
    if strays := [path.name for path in selection.strays]:
        particles.metadata.settings["read"]["notes"].append(
            f"Did not read {counted(len(strays), 'other file')}: {some(strays)}."
        )
    return particles


def source_files(
    source: PathName | Sequence[PathName],
    *,
    format: str | None = None,
    columns: roles.Columns | None = None,
) -> list[Path]:
    """The files that `read_particles` would read, in order. An archive stands for all in it."""
    columns, paths = _checked_columns(format, columns)[0], _paths(source)
    with _as_input_errors():
        archives = {path: archives_in(path) for path in paths}
        others = [path for path in paths if not archives[path]]
        found = _files_in(select(others, format, columns).paths) if others else []
    return [*(archive for inside in archives.values() for archive in inside), *found]


def _recorded(particles: Particles, **facts: Any) -> Particles:
    particles.metadata = particles.metadata.after("read", **facts)
    return particles


def _paths(source: Any) -> list[Path]:
    items = source if isinstance(source, list | tuple) else [source]
    if not items or not all(isinstance(item, str | PathLike) for item in items):
        raise InputError(
            "source must be a file, a folder, a pattern, a DataFrame, a Dataset, a dict of arrays "
            f"or a list of those, not {' '.join(repr(source)[:60].split())}"
        )
    if not all(map(str, items)):
        raise InputError("source is empty: there is no such file or folder")
    return [Path(item).expanduser() for item in items]


def _checked_columns(
    format: str | None, columns: roles.Columns | None
) -> tuple[roles.Columns, Codes]:
    if format is not None:
        check_choice("format", format, FORMAT_NAMES)
    roles.check_columns(columns or {})
    return take_codes(columns or {})


def _checked_units(units: Mapping[str, str]) -> dict[str, str]:
    if not isinstance(units, Mapping) or not all(isinstance(u, str) for u in units.values()):
        raise InputError(f"units must be like {{'length': 'mm'}}, not {units!r}")
    for quantity in units:
        check_choice("a quantity in units", quantity, QUANTITIES)
    return {quantity: standard(unit) for quantity, unit in units.items()}


def _in_seconds(dt: float | None, units: Mapping[str, str]) -> tuple[float | None, str]:
    """dt and its unit, which is the second unless the user's own unit is not one that we know."""
    unit = units.get("time", FRAME)
    if dt is None or unit == FRAME or unit in dates.ORDERS:
        return dt, "s"
    return (dt * SECONDS[unit], "s") if unit in SECONDS else (dt, unit)


@contextmanager
def _as_input_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in NO_ROOM:
            raise
        raise InputError(f"{error.filename}: cannot be read ({error.strerror})") from None
