"""`read_particles`: files from other tools, in whichever format they are."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from tqdm import tqdm

from meshless_modes.model.particles import Particles
from meshless_modes.readers import conventions, dates, limits, memory, roles
from meshless_modes.readers.assemble import assemble
from meshless_modes.readers.clocks import choose_clock
from meshless_modes.readers.formats import FORMATS, module_of
from meshless_modes.readers.gather import gather
from meshless_modes.readers.links import with_tracks
from meshless_modes.readers.saved import read_saved
from meshless_modes.readers.series import Series
from meshless_modes.readers.sources import select
from meshless_modes.readers.table import Table
from meshless_modes.readers.timeline import make_timeline
from meshless_modes.readers.units import FRAME, SECONDS, standard
from meshless_modes.readers.wording import counted, some
from meshless_modes.readers.zips import archives_in, unzipped
from meshless_modes.support import storage
from meshless_modes.support.errors import InputError, check_choice, check_positive
from meshless_modes.support.files import PathName

if TYPE_CHECKING:
    from pandas import DataFrame

One: TypeAlias = "PathName | DataFrame | Mapping[Any, Any]"  # An xarray Dataset is a mapping.
Source: TypeAlias = "One | Sequence[One]"
FORMAT_NAMES = (*FORMATS, storage.FORMAT)
QUANTITIES = ("length", "time", "velocity", "value")


def read_particles(
    source: Source,
    dt: float | None = None,
    *,
    format: str | None = None,
    columns: roles.Columns | None = None,
    units: Mapping[str, str] | None = None,
    unwrap: bool = True,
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
        "axis0", "axis1" and so on.
    units: the unit of "length", "time", "velocity" or "value", where the files have none or a
        wrong one. That of time holds for dt too.
    unwrap: take a track's jump across a periodic box as no motion.

    Positions keep their unit, times are in seconds, and velocities are converted to the first over
    the second. Tracks without velocities get them by differencing. Frames without particles are
    left out. Sources whose clocks overlap are runs, as are the values of a run column: see
    `Metadata.runs`. `metadata.settings["read"]` holds all that was decided.
    """
    if dt is not None:
        check_positive("dt", dt)
    columns, given_units = _checked_columns(format, columns), _checked_units(units or {})

    def from_tables(tables: Iterable[Table], sources: list[Series]) -> tuple[Particles, dict]:
        known = with_tracks(conventions.apply(table, columns) for table in tables)
        record = gather(known, sources, columns, given_units)
        clock = choose_clock(record)
        timeline = make_timeline(record, clock, *_in_seconds(dt, given_units))
        particles, facts = assemble(record, timeline, unwrap)
        used = {"columns": record.labels, "axes": record.axes, "clock": clock.origin}
        return particles, used | facts | {"notes": record.notes}

    if in_memory := memory.items_of(source):
        particles, facts = from_tables(*memory.tables_of(in_memory, columns))
        return _recorded(particles, format="memory", files=0, **facts)
    with _as_input_errors(), unzipped(_paths(source)) as sources:
        selection = select(sources, format, columns)
        paths = selection.paths
        if selection.format == storage.FORMAT:
            if columns or given_units:
                raise InputError(f"{paths[0]}: saved particles take no columns or units")
            particles, facts = read_saved(paths, dt)
        else:
            largest = max(paths, key=lambda path: path.stat().st_size)
            limits.check_bytes(largest, largest.stat().st_size)
            read = module_of(selection.format).read
            with tqdm(paths, "Reading", unit="file", leave=False, disable=not progress) as files:
                tables = (table for path in files for table in read(path, columns))
                particles, facts = from_tables(tables, selection.sources)
    if strays := [path.name for path in selection.strays]:
        facts["notes"].append(f"Did not read {counted(len(strays), 'other file')}: {some(strays)}.")
    return _recorded(particles, format=selection.format, files=len(paths), **facts)


def source_files(
    source: PathName | Sequence[PathName],
    *,
    format: str | None = None,
    columns: roles.Columns | None = None,
) -> list[Path]:
    """The files that `read_particles` would read, in order. An archive stands for all in it."""
    columns, paths = _checked_columns(format, columns), _paths(source)
    with _as_input_errors():
        archives = {path: archives_in(path) for path in paths}
        others = [path for path in paths if not archives[path]]
        found = select(others, format, columns).paths if others else []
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


def _checked_columns(format: str | None, columns: roles.Columns | None) -> roles.Columns:
    if format is not None:
        check_choice("format", format, FORMAT_NAMES)
    roles.check_columns(columns or {})
    return columns or {}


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
        raise InputError(f"{error.filename}: cannot be read ({error.strerror})") from None
