"""ParaView's .pvd files, which list the files of a series and their times."""

import html
import re
from pathlib import Path

from meshless_modes.readers import cells
from meshless_modes.readers.series import Series
from meshless_modes.readers.text import line_at, read_text
from meshless_modes.support.errors import InputError

# Entries are flat, so a search does; an XML parser would also expand a file's entities.
_ENTRY = re.compile(rb"<!--.*?-->|<DataSet\s([^>]*)>", re.S)
_ATTRIBUTE = re.compile(r"""(\w+)\s*=\s*(["'])(.*?)\2""")


def is_collection(path: Path) -> bool:
    return path.suffix.lower() == ".pvd"


def _listed_times(path: Path) -> dict[Path, float]:
    """The time of each file in the collection, in order of time."""
    content = read_text(path)
    if b"</Collection>" not in content:
        raise InputError(f"{path}, line {line_at(content, len(content))}: is cut short")
    times = {}
    for entry in _ENTRY.finditer(content):
        if entry[1] is not None:
            found = {name: value for name, _, value in _ATTRIBUTE.findall(entry[1].decode())}
            time = cells.number(found.get("timestep") or "?", ".")
            if time is None or "file" not in found:
                line = line_at(content, entry.start())
                raise InputError(f"{path}, line {line}: a DataSet needs a timestep and a file")
            times[path.parent / html.unescape(found["file"]).replace("\\", "/")] = time
    return dict(sorted(times.items(), key=lambda item: item[1]))


def listed_series(path: Path) -> Series:
    times = _listed_times(path)
    if missing := [file for file in times if not file.is_file()]:
        raise InputError(f"{path}: lists {missing[0]}, and there is no such file")
    if not times:
        raise InputError(f"{path}: lists no files")
    return Series(list(times), times=list(times.values()), collection=path)


def timed(series: Series) -> Series:
    """The series with its times, if a collection in its folder, or the one above, lists it all."""
    folder = series.paths[0].resolve().parent
    for collection in [*sorted(folder.glob("*.pvd")), *sorted(folder.parent.glob("*.pvd"))]:
        try:
            times = {file.resolve(): time for file, time in _listed_times(collection).items()}
        except InputError:
            if collection.parent == folder:
                raise
            continue  # One in the folder above may well belong to something else.
        if all(path.resolve() in times for path in series.paths):
            pairs = sorted((times[path.resolve()], path) for path in series.paths)
            paths = [path for _, path in pairs]
            return Series(paths, times=[time for time, _ in pairs], collection=collection)
    return series
