"""`read_particles`: files from other tools, in whichever format they are."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

from meshless_modes.model.particles import Particles
from meshless_modes.readers import limits, roles
from meshless_modes.readers.assemble import assemble
from meshless_modes.readers.formats import FORMATS, module_of
from meshless_modes.readers.gather import gather
from meshless_modes.readers.saved import read_saved
from meshless_modes.readers.sources import Source, select
from meshless_modes.readers.timeline import make_timeline
from meshless_modes.readers.units import FRAME, SECONDS, standard
from meshless_modes.readers.wording import counted, some
from meshless_modes.support import storage
from meshless_modes.support.errors import InputError, check_choice, check_positive

FORMAT_NAMES = (*FORMATS, storage.FORMAT)
QUANTITIES = ("length", "time", "velocity", "value")


def read_particles(
    source: Source,
    dt: float | None = None,
    *,
    format: str | None = None,
    columns: roles.Columns | None = None,
    units: Mapping[str, str] | None = None,
    progress: bool = False,
) -> Particles:
    """Read a file, a folder, a pattern such as "run/*.dat", or a list of those.

    dt: the time from one frame number to the next, in seconds. Without it, files that hold no
        times give times in frames.
    format: one of `FORMAT_NAMES`, for files that are not recognised.
    columns: the name, or the index from 0, of the column for any of x, y, z, u, v, w, time, frame,
        track, run, valid, invalid and fluid; None to do without one. "values" takes a column or a
        list of them, such as a temperature, in place of the velocity.
    units: the unit of "length", "time", "velocity" or "value", where the files have none or a
        wrong one. That of time holds for dt too.

    Sources whose clocks overlap are runs, as are the values of a run column: see `Metadata.runs`.
    Positions keep their unit, times are in seconds, and velocities are converted to the first over
    the second. Tracks without velocities get them by differencing. Frames without particles are
    left out. `metadata.settings["read"]` holds the format, the number of files, the columns used,
    the rows dropped for each reason, whether the values are `differenced` positions, and notes on
    all else that was decided.
    """
    if dt is not None:
        check_positive("dt", dt)
    columns, given_units = columns or {}, _checked_units(units or {})
    with _as_input_errors():
        selection = select(source, format, _checked_names(format, columns))
        paths = selection.paths
        if selection.format == storage.FORMAT:
            if columns or given_units:
                raise InputError(f"{paths[0]}: saved particles take no columns or units")
            particles = read_saved(paths, dt)
            labels: dict[str, str] = {}
            dropped: dict[str, int] = {}
            notes: list[str] = []
            differenced = particles.metadata.settings.get("read", {}).get("differenced", False)
        else:
            largest = max(paths, key=lambda path: path.stat().st_size)
            limits.check_bytes(largest, largest.stat().st_size)
            with tqdm(paths, "Reading", unit="file", leave=False, disable=not progress) as files:
                tables = module_of(selection.format).read(files, roles.names_in(columns))
                record = gather(tables, selection.sources, columns, given_units)
            ignore_times = "time" in columns and columns["time"] is None
            timeline = make_timeline(record, *_in_seconds(dt, given_units), ignore_times)
            particles, dropped = assemble(record, timeline)
            labels, notes = record.labels, record.notes
            differenced = not (record.value_roles or record.columns.keys() & set(roles.VELOCITY))
    if strays := [path.name for path in selection.strays]:
        notes.append(f"Did not read {counted(len(strays), 'other file')}: {some(strays)}.")
    particles.metadata = particles.metadata.after(
        "read",
        format=selection.format,
        files=len(paths),
        columns=labels,
        dropped=dropped,
        differenced=differenced,
        notes=notes,
    )
    return particles


def source_files(
    source: Source, *, format: str | None = None, columns: roles.Columns | None = None
) -> list[Path]:
    """The files that `read_particles` would read, in order."""
    with _as_input_errors():
        return select(source, format, _checked_names(format, columns or {})).paths


def _checked_names(format: str | None, columns: roles.Columns) -> tuple[str, ...]:
    if format is not None:
        check_choice("format", format, FORMAT_NAMES)
    roles.check_columns(columns)
    return roles.names_in(columns)


def _checked_units(units: Mapping[str, str]) -> dict[str, str]:
    if not isinstance(units, Mapping) or not all(isinstance(u, str) for u in units.values()):
        raise InputError(f"units must be like {{'length': 'mm'}}, not {units!r}")
    for quantity in units:
        check_choice("a quantity in units", quantity, QUANTITIES)
    return {quantity: standard(unit) for quantity, unit in units.items()}


def _in_seconds(dt: float | None, units: Mapping[str, str]) -> tuple[float | None, str]:
    """dt and its unit, which is the second unless the user's own unit is not one that we know."""
    unit = units.get("time", FRAME)
    if dt is None or unit == FRAME:
        return dt, "s"
    return (dt * SECONDS[unit], "s") if unit in SECONDS else (dt, unit)


@contextmanager
def _as_input_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror})") from None
