"""ParaView's files that list others: .pvd and .series with times, .pvtp and .pvtu with pieces."""

import html
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from math import isfinite
from pathlib import Path

from meshless_modes.readers.raw import cells
from meshless_modes.readers.raw.series import Series
from meshless_modes.readers.text.decoding import line_at, read_text
from meshless_modes.support.errors import InputError

_ATTRIBUTE = re.compile(r"""\b(\w{1,40})\s*=\s*("[^"]*"|'[^']*')""")


@dataclass(frozen=True, order=True)
class _Entry:
    time: float
    part: str
    file: Path


def is_collection(path: Path) -> bool:
    return path.suffix.lower() in (".pvd", ".series")


def is_parallel(path: Path) -> bool:
    return path.suffix.lower() in (".pvtp", ".pvtu")


def _elements(path: Path, tag: str, end: bytes) -> Iterator[tuple[int, dict[str, str]]]:
    """The offset and the attributes of each. An XML parser would also expand a file's entities."""
    content = read_text(path, any_length=True)
    if end not in content:
        raise InputError(f"{path}, line {line_at(content, len(content))}: is cut short")
    for entry in re.finditer(rb"<!--.*?(?:-->|\Z)|<%b\s([^<>]*)>" % tag.encode(), content, re.S):
        if entry[1] is not None:
            found = _ATTRIBUTE.findall(entry[1].decode())
            yield entry.start(), {name: html.unescape(value[1:-1]) for name, value in found}


def _beside(path: Path, name: str) -> Path:
    return path.parent / name.replace("\\", "/").replace("\0", "")


def _check_present(path: Path, files: list[Path]) -> None:
    if missing := [file for file in files if not file.is_file()]:
        raise InputError(f"{path}: lists {missing[0]}, and there is no such file")
    if not files:
        raise InputError(f"{path}: lists no files")


def pieces(path: Path) -> list[Path]:
    """The files that a parallel file is made of. Any other file is its own one piece."""
    if not is_parallel(path):
        return [path]
    found = [element for _, element in _elements(path, "Piece", b"</VTKFile>")]
    files = [_beside(path, element["Source"]) for element in found if element.get("Source")]
    _check_present(path, files)
    return files


def _pvd_entries(path: Path) -> Iterator[_Entry]:
    for offset, found in _elements(path, "DataSet", b"</Collection>"):
        time = cells.number(found.get("timestep") or "?", ".")
        if time is None or not isfinite(time) or "file" not in found:
            line = line_at(read_text(path, any_length=True), offset)
            raise InputError(f"{path}, line {line}: a DataSet needs a timestep and a file")
        part = found.get("group", "") + found.get("part", "").zfill(9)
        yield _Entry(time, part, _beside(path, found["file"]))


def _series_entries(path: Path) -> Iterator[_Entry]:
    # ParaView's own parser lets a comma end a list, so scripts write one.
    content = re.sub(rb",(\s*[\]}])", rb"\1", read_text(path, any_length=True))
    try:
        for item in json.loads(content)["files"]:
            yield _Entry(float(item["time"]), "", _beside(path, item["name"]))
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
        raise InputError(
            f"{path}: is not JSON that lists files, each with a name and a time ({error})"
        ) from None


def _entries(path: Path) -> list[_Entry]:
    """In order of time. A file that is listed again was written again, at its last time."""
    found = _pvd_entries(path) if path.suffix.lower() == ".pvd" else _series_entries(path)
    return sorted({entry.file: entry for entry in found}.values())


def _as_series(entries: list[_Entry], collection: Path) -> Series:
    times = [entry.time for entry in entries]
    in_pieces = len(set(times)) < len({(entry.time, entry.part) for entry in entries}) == len(times)
    return Series(
        [entry.file for entry in entries], times=times, collection=collection, in_pieces=in_pieces
    )


def listed_series(path: Path) -> Series:
    entries = _entries(path)
    _check_present(path, [entry.file for entry in entries])
    return _as_series(entries, path)


def contents(path: Path) -> frozenset[tuple[float, Path]]:
    """The pieces that a collection comes down to, with their times."""
    series = listed_series(path)
    pairs = zip(series.times or [], series.paths, strict=True)
    return frozenset((time, piece.resolve()) for time, file in pairs for piece in pieces(file))


def timed(series: Series, patterns: list[str]) -> Series:
    """The series with its times, if a collection in its folder, or the one above, lists it all."""
    folder = series.paths[0].resolve().parent
    nearby = (sorted(place.glob(name)) for place in (folder, folder.parent) for name in patterns)
    for collection in (path for found in nearby for path in found):
        try:
            listed = {entry.file.resolve(): entry for entry in _entries(collection)}
        except InputError:
            if collection.parent == folder:
                raise
            continue  # One in the folder above may well belong to something else.
        own = [(listed.get(path.resolve()), path) for path in series.paths]
        entries = [_Entry(entry.time, entry.part, path) for entry, path in own if entry]
        if len(entries) == len(own):
            return _as_series(sorted(entries), collection)
    return series
