"""From a file, a folder or a pattern to the one series of files that is meant, and its format."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from meshless_modes import storage
from meshless_modes.errors import InputError
from meshless_modes.files import PathName
from meshless_modes.readers import saved, text
from meshless_modes.readers.formats import FORMATS, module_of
from meshless_modes.readers.header import find_header
from meshless_modes.readers.series import Series, by_name, in_order, list_files
from meshless_modes.readers.wording import some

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
    found = [(name, group) for group in groups if (name := _recognise(group, format, names))]
    # Failing that, files that hold numbers at least: reading them says best what is lacking.
    found = found or [
        (name, group) for group in groups if (name := _last_resort(group, format, sure=False))
    ]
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
    return Selection(name, in_order(group), sorted(set(files) - set(group)))


def _select_listed(
    source: Sequence[PathName], format: str | None, names: Sequence[str]
) -> Selection:
    if not isinstance(source, list | tuple) or not source:
        raise InputError(f"source must be a file, a folder, a pattern or files, not {source!r}")
    paths = [Path(item).expanduser() for item in source]
    if missing := [path for path in paths if not path.is_file()]:
        raise InputError(f"{missing[0]}: no such file")
    if len(set(paths)) < len(paths):
        raise InputError(f"{next(p for p in paths if paths.count(p) > 1)}: is given twice")
    series = in_order(paths)
    if series.frames is None and series.times is None and len(by_name(paths)) > 1:
        series = replace(series, paths=paths, frames=range(len(paths)))
    name = format or _recognise(paths, None, names) or _last_resort(paths, None, sure=True)
    return Selection(name or "table", series)


def _samples(group: list[Path]) -> list[Path]:
    """A few files of a series, since any one may be empty or damaged."""
    spread = group[:: max(1, len(group) // 4)]
    return [path for path in spread if path.is_file() and path.stat().st_size] or [
        path for path in group if path.is_file() and path.stat().st_size
    ][:1]


def _recognise(group: list[Path], format: str | None, names: Sequence[str]) -> str | None:
    for path in _samples(group):
        if format in (None, storage.FORMAT) and saved.recognises(path):
            return storage.FORMAT
        for name in FORMATS:
            if format in (None, name) and module_of(name).recognises(path, names):
                return name
    return None


def _last_resort(group: list[Path], format: str | None, *, sure: bool) -> str | None:
    for path in _samples(group):
        if find_header(text.read_head(path)):
            return format or "table"
    return None
