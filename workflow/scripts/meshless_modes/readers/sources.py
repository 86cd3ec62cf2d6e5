"""From files, folders or patterns to the series of files that are meant, and their format."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from meshless_modes.readers import pvd, saved, text
from meshless_modes.readers.containers import kind_of
from meshless_modes.readers.formats import FORMATS, module_of
from meshless_modes.readers.header import find_header
from meshless_modes.readers.series import Series, by_name, by_run, in_order, list_entries
from meshless_modes.readers.wording import some
from meshless_modes.support import storage
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import PathName

Source = PathName | Sequence[PathName]


@dataclass(frozen=True)
class Selection:
    """A series for each source. `strays` are the files beside them that are not read."""

    format: str
    sources: list[Series]
    strays: list[Path] = field(default_factory=list)

    @property
    def paths(self) -> list[Path]:
        return [path for series in self.sources for path in series.paths]


def select(source: Source, format: str | None, names: Sequence[str]) -> Selection:
    """`names` are those that the user gives for the position columns, if any."""
    items = [source] if isinstance(source, str | PathLike) else source
    if (
        not isinstance(items, list | tuple)
        or not items
        or not all(isinstance(item, str | PathLike) for item in items)
    ):
        raise InputError(
            f"source must be a file, a folder, a pattern or several, not {source!r:.80}"
        )
    if not all(map(str, items)):
        raise InputError(": no such file or folder")
    paths = [Path(item).expanduser() for item in items]
    if all(path.is_file() and not pvd.is_collection(path) for path in paths):
        selection = _select_listed(paths, format, names)
    else:
        selection = _together([_select_one(path, format, names) for path in paths])
    if twice := [path for path, count in Counter(selection.paths).items() if count > 1]:
        raise InputError(f"{twice[0]}: is given twice")
    return selection


def _together(selections: list[Selection]) -> Selection:
    first = selections[0]
    for other in selections:
        if other.format != first.format:
            raise InputError(
                f"{other.paths[0]}: its format is {other.format}, and that of {first.paths[0]} is "
                f"{first.format}. Read them one at a time"
            )
    return Selection(
        first.format,
        [series for selection in selections for series in selection.sources],
        [path for selection in selections for path in selection.strays],
    )


def _select_one(source: Path, format: str | None, names: Sequence[str]) -> Selection:
    if source.is_file():
        if pvd.is_collection(source):
            return Selection("vtk", [replace(pvd.listed_series(source), name=str(source))])
        selection = _select_listed([source], format, names)
        return replace(selection, sources=[replace(selection.sources[0], name=str(source))])
    entries = list_entries(source)
    # A broken link is kept, so that reading it fails: it may be a frame.
    if files := [path for path in entries if path.is_file() or not path.exists()]:
        selection = _select_among(source, files, format, names)
        if len(selection.sources) > 1:
            return selection
        return replace(selection, sources=[replace(selection.sources[0], name=str(source))])
    folders = [path for path in entries if path.is_dir()]
    if not folders:
        problem = "holds no files" if source.is_dir() else "no such file or folder"
        raise InputError(f"{source}: {problem}")
    if source.is_dir() and len(folders) > 1:
        raise InputError(
            f"{source}: holds no files, but the folders {some([path.name for path in folders])}. "
            "Give one of them, or several as runs"
        )
    return _together([_select_one(folder, format, names) for folder in folders])


def _series(paths: list[Path], format: str) -> list[Series]:
    found = []
    for name, group in by_run(paths).items():
        series = in_order(group)
        if series.frames is None and series.times is None and len(by_name(group)) > 1:
            series = Series(group, range(len(group)))
        found.append(replace(pvd.timed(series) if format == "vtk" else series, name=name))
    return found


def _select_among(
    source: Path, files: list[Path], format: str | None, names: Sequence[str]
) -> Selection:
    groups = by_name(file for file in files if not file.name.startswith((".", "~$")))
    faults: list[InputError] = []
    found = [(name, group) for group in groups if (name := _detect(group, format, names, faults))]
    collections = list(filter(pvd.is_collection, files))
    if not found and len(collections) == 1:
        return _select_one(collections[0], format, names)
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
    sources = _series(group, name)
    used = {series.collection.name for series in sources if series.collection}
    return Selection(
        name, sources, sorted(f for f in set(files) - set(group) if f.name not in used)
    )


def _select_listed(paths: list[Path], format: str | None, names: Sequence[str]) -> Selection:
    faults: list[InputError] = []
    name = format or _detect(paths, None, names, faults)
    if name is None and faults:
        raise faults[0]
    name = name or _fallback(paths, None) or "table"
    return Selection(name, _series(paths, name))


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
