"""From a file, a folder or a pattern to the one series of files that is meant, and its format."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from meshless_modes.readers import pvd, saved, text
from meshless_modes.readers.containers import kind_of
from meshless_modes.readers.formats import FORMATS, module_of
from meshless_modes.readers.header import find_header
from meshless_modes.readers.series import Series, by_name, in_order, list_files
from meshless_modes.readers.wording import some
from meshless_modes.support import storage
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import PathName

Source = PathName | Sequence[PathName]


@dataclass(frozen=True)
class Selection:
    """`strays` are the files beside the series that are not read."""

    format: str
    series: Series
    strays: list[Path] = field(default_factory=list)


def select(source: Source, format: str | None, names: Sequence[str]) -> Selection:
    """`names` are those that the user gives for the position columns, if any."""
    if not isinstance(source, str | PathLike):
        return _select_listed(source, format, names)
    path = Path(source).expanduser()
    if path.is_file():
        return _select_listed([path], format, names)
    if not str(source) or not (files := list_files(path)):
        problem = "holds no files" if str(source) and path.is_dir() else "no such file or folder"
        raise InputError(f"{source}: {problem}")
    groups = by_name(file for file in files if not file.name.startswith((".", "~$")))
    faults: list[InputError] = []
    found = [(name, group) for group in groups if (name := _detect(group, format, names, faults))]
    collections = list(filter(pvd.is_collection, files))
    if not found and len(collections) == 1:
        return _select_listed(collections, format, names)
    if not found and faults:
        raise faults[0]
    # Failing that, files that hold numbers at least: reading them says best what is lacking.
    found = found or [(name, group) for group in groups if (name := _fallback(group, format))]
    if not found:
        raise InputError(
            f"{source}: found no particle files among {some([file.name for file in files])}"
        )
    # A lone file beside a series is a summary or a copy.
    found = [(name, group) for name, group in found if len(group) > 1] or found
    if len(found) > 1:
        options = [f"{group[0].name} ({name}, {len(group)} in all)" for name, group in found]
        raise InputError(
            f"{source}: holds more than one set of particle files: {some(options)}. "
            "Give one file, or a pattern with * that matches one set"
        )
    name, group = found[0]
    series = pvd.timed(in_order(group)) if name == "vtk" else in_order(group)
    used = series.collection and series.collection.name
    return Selection(name, series, sorted(f for f in set(files) - set(group) if f.name != used))


def _select_listed(
    source: Sequence[PathName], format: str | None, names: Sequence[str]
) -> Selection:
    if not isinstance(source, list | tuple) or not source:
        raise InputError(f"source must be a file, a folder, a pattern or files, not {source!r}")
    paths = [Path(item).expanduser() for item in source]
    if missing := [path for path in paths if not path.is_file()]:
        raise InputError(f"{missing[0]}: no such file")
    if twice := [path for path, count in Counter(paths).items() if count > 1]:
        raise InputError(f"{twice[0]}: is given twice")
    if len(paths) == 1 and pvd.is_collection(paths[0]):
        return Selection("vtk", pvd.listed_series(paths[0]))
    series = in_order(paths)
    if series.frames is None and series.times is None and len(by_name(paths)) > 1:
        series = Series(paths, range(len(paths)))
    faults: list[InputError] = []
    name = format or _detect(paths, None, names, faults)
    if name is None and faults:
        raise faults[0]
    name = name or _fallback(paths, None) or "table"
    return Selection(name, pvd.timed(series) if name == "vtk" else series)


def _samples(group: list[Path]) -> list[Path]:
    """A few files of a series, since any one may be empty or damaged."""
    filled = [path for path in group if path.is_file() and path.stat().st_size]
    return filled[:: max(1, len(filled) // 4)]


def _detect(
    group: list[Path], format: str | None, names: Sequence[str], faults: list[InputError]
) -> str | None:
    """The format of these files. A stray file may be broken, so its fault is only kept."""
    for path in _samples(group):
        try:
            if format in (None, storage.FORMAT) and saved.recognises(path):
                return storage.FORMAT
            for name in FORMATS:
                if format in (None, name) and module_of(name).recognises(path, names):
                    return name
        except InputError as fault:
            faults.append(fault)
        except OSError as error:
            faults.append(InputError(f"{path}: cannot be read ({error.strerror})"))
    return None


def _fallback(group: list[Path], format: str | None) -> str | None:
    for path in _samples(group):
        if kind_of(path):
            return format or "arrays"
        if find_header(text.read_head(path)):
            return format or "table"
    return None
