"""From files, folders or patterns to the series of files that are meant, and their format."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

from meshless_modes.model.particles import Particles
from meshless_modes.readers.arrays.containers import kind_of
from meshless_modes.readers.formats import FORMATS, arrays
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.series import (
    Series,
    by_name,
    by_run,
    in_order,
    is_checkpoints,
    is_hidden,
    is_one_frame,
    list_entries,
    partitions,
    superseded,
)
from meshless_modes.readers.raw.wording import some
from meshless_modes.readers.text import decoding, listings
from meshless_modes.readers.text.header import find_header
from meshless_modes.support import hdf5
from meshless_modes.support.errors import InputError


@dataclass(frozen=True)
class Selection:
    """A series for each source. `strays` are the files beside them that are not read."""

    format: str
    sources: list[Series]
    strays: list[Path] = field(default_factory=list)

    @property
    def paths(self) -> list[Path]:
        return [path for series in self.sources for path in series.paths]


def select(sources: list[Path], format: str | None, columns: Columns) -> Selection:
    if all(map(_is_file, sources)) and not all(map(listings.is_collection, sources)):
        selection = _of_files(sources, format, columns)
    else:
        selection = _together([_of_source(path, format, columns) for path in sources])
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


def _of_source(source: Path, format: str | None, columns: Columns) -> Selection:
    if not _is_file(source):
        selection = _of_folder(source, format, columns)
    elif listings.is_collection(source):
        series = listings.listed_series(source)
        selection = Selection(_format_of_files(series.paths, format, columns), [series])
    else:
        selection = _of_files([source], format, columns)
    if len(selection.sources) > 1:
        return selection
    return replace(selection, sources=[replace(selection.sources[0], name=str(source))])


def _of_files(paths: list[Path], format: str | None, columns: Columns) -> Selection:
    """Files that the user lists are all read, but for those that repeat or only list others."""
    wanted, strays = _wanted(paths)
    name = _format_of_files(wanted, format, columns)
    return Selection(name, _series(wanted, name), strays)


def _format_of_files(paths: list[Path], format: str | None, columns: Columns) -> str:
    faults: list[InputError] = []
    name = format or _format_of(paths, None, columns, faults)
    if name is None and faults:
        raise faults[0]
    return name or _fallback_format(paths, None) or "table"


def _wanted(paths: list[Path]) -> tuple[list[Path], list[Path]]:
    """The files to look at, and those that a later file supersedes."""
    old = superseded(paths)
    inner = {one for path in filter(listings.is_parallel, paths) for one in listings.pieces(path)}
    unwanted = old | inner | set(filter(listings.is_collection, paths))
    return [path for path in paths if path not in unwanted], sorted(old)


def _series(paths: list[Path], format: str) -> list[Series]:
    found = []
    for name, group in by_run(paths).items():
        series = in_order(group)
        if series.frames is None and series.times is None and len(by_name(group)) > 1:
            series = Series(group, range(len(group)), numbered_by="the order given")
        patterns = ["*.pvd", "*.series"] if format == "vtk" else [f"*{group[0].suffix}.series"]
        found.append(replace(listings.timed(series, patterns), name=name))
    return found


def _of_folder(
    source: Path, format: str | None, columns: Columns, entries: list[Path] | None = None
) -> Selection:
    """The one set of particle files in a folder, or among those that match a pattern."""
    entries = list_entries(source) if entries is None else entries
    # A broken link is kept, so that reading it fails: it may be a frame.
    files = [path for path in entries if _is_file(path) or not path.exists()]
    folders = [one for one in entries if one.is_dir() and not (is_hidden(one) or _is_file(one))]
    files += [path for one in folders if is_checkpoints(one.name) for path in list_entries(one)]
    wanted, old = _wanted([file for file in files if not is_hidden(file)])
    groups = by_name(wanted)
    faults: list[InputError] = []
    found = [(name, g) for g in groups if (name := _format_of(g, format, columns, faults))]
    if not found and (collections := list(filter(listings.is_collection, files))):
        if len(set(map(listings.contents, collections))) > 1:
            raise _more_than_one(source, [path.name for path in collections])
        return _of_source(collections[0], format, columns)
    if not found and faults:
        raise faults[0]
    if not found and (inner := _of_one_record(folders)):
        return _of_folder(source, format, columns, inner)
    # Failing that, files that hold numbers at least: reading them says best what is lacking.
    found = found or [(name, g) for g in groups if (name := _fallback_format(g, format))]
    if not found:
        return _of_folders(source, folders, groups, format, columns)
    # A lone file beside a series is a summary or a copy.
    found = [(name, group) for name, group in found if len(group) > 1] or found
    if len(found) > 1:
        raise _more_than_one(
            source, [f"{g[0].name} ({name}, {len(g)} in all)" for name, g in found]
        )
    name, group = found[0]
    strays = {*wanted, *old, *filter(is_hidden, files)} - set(group)
    twins = (folder / group[0].name for folder in folders)
    strays |= {twin.parent for twin in twins if twin.exists() and twin not in files}
    return Selection(name, _series(group, name), [] if name == "davis" else sorted(strays))


def _is_file(path: Path) -> bool:
    return path.is_file() or arrays.is_zarr(path, {})


def _of_one_record(folders: list[Path]) -> list[Path]:
    """The files in folders that each hold one frame, or a partition of a data set."""
    named = [folder for folder in folders if is_one_frame(folder.name) or "=" in folder.name]
    inside = [list(filter(Path.is_file, list_entries(one / "**" / "*"))) for one in named]
    files = [path for own in inside for path in own]
    are_frames = all(is_one_frame(folder.name) for folder in named) and len(named) > 1
    hold_series = any(len(by_name(own)) < len(own) for own in inside)
    return files if any(map(partitions, files)) or (are_frames and not hold_series) else []


def _more_than_one(source: Path, options: list[str]) -> InputError:
    return InputError(
        f"{source}: holds more than one set of particle files: {some(options)}. "
        "Give one file, or a pattern with * that matches one set"
    )


def _of_folders(
    source: Path,
    folders: list[Path],
    unread: list[list[Path]],
    format: str | None,
    columns: Columns,
) -> Selection:
    """With no particle files at hand: the folders that match, or the only one inside."""
    if len(folders) == 1 or (folders and not source.is_dir()):
        return _together([_of_source(folder, format, columns) for folder in folders])
    if folders:
        raise InputError(
            f"{source}: holds no particle files, but the folders "
            f"{some([path.name for path in folders])}. Give one of them, or several as runs"
        )
    if unread:
        names = some([path.name for group in unread for path in group])
        reason = _why_unread(max(unread, key=len)[0], columns)
        raise InputError(f"{source}: found no particle files among {names}. {reason}")
    raise InputError(
        f"{source}: {'holds no files' if source.is_dir() else 'no such file or folder'}"
    )


def _samples(group: list[Path]) -> list[Path]:
    """A few files of a series, since any one may be empty or damaged."""
    sizes = {path: size for path in group if _is_file(path) and (size := path.stat().st_size)}
    largest = sorted(sizes, key=sizes.__getitem__)[-1:]
    return list(dict.fromkeys([*list(sizes)[:: max(1, len(sizes) // 4)], *largest]))


def _format_of(
    group: list[Path], format: str | None, columns: Columns, faults: list[InputError]
) -> str | None:
    """None if they have none, or not `format`. A stray file may be broken: its fault is kept."""
    for path in _samples(group):
        try:
            if format in (None, hdf5.FORMAT) and _is_saved(path):
                return hdf5.FORMAT
            for name, known in FORMATS.items():
                if format in (None, name) and known.recognises(path, columns):
                    return name
        except InputError as fault:
            faults.append(fault)
        except OSError as error:
            faults.append(InputError(f"{path}: cannot be read ({error.strerror})"))
    return None


def _fallback_format(group: list[Path], format: str | None) -> str | None:
    """The format for files that hold numbers under no known names."""
    for path in _samples(group):
        if kind_of(path):
            return format or "arrays"
        if find_header(decoding.read_head(path)):
            return format or "table"
    return None


def _why_unread(path: Path, columns: Columns) -> str:
    """What reading a file of no known format by itself would say."""
    try:
        list(FORMATS["table"].read(path, columns))
    except InputError as error:
        return str(error)
    return f"{path}: holds no rows"


def _is_saved(path: Path) -> bool:
    try:
        with hdf5.open_to_read(path) as file:
            format, kind = (str(file.attrs.get(name)) for name in ("format", "kind"))
    except (OSError, KeyError, RuntimeError):
        return False
    if format == hdf5.FORMAT and kind != Particles.kind:
        raise InputError(f"{path}: is a saved result of the kind {kind!r}, and holds no particles")
    return format == hdf5.FORMAT
