"""Files that belong together, those that repeat others, and the frames or times in their names."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise, takewhile
from pathlib import Path
from urllib.parse import unquote

from meshless_modes.readers.raw.limits import MAX_FILES
from meshless_modes.readers.raw.roles import NAMES, is_named
from meshless_modes.support.errors import InputError

_DECIMAL = r"[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?"
_NUMBER = re.compile(_DECIMAL)
_TIME = re.compile(rf"(?<![a-z])t(?:ime)?[_=-]?({_DECIMAL})|^({_DECIMAL})(?=$|\.[a-z])", re.I)
_RUN = re.compile(r"(?<![a-z])(?:run|trial)[_ -]?[0-9]+", re.I)
is_one_frame = re.compile(rf"(step|frame|snapshot|time|t)?[_=-]?{_DECIMAL}", re.I).fullmatch
_SUFFIXES = re.compile(r"(\.(h5|hdf5|h5md|nc4))?(\.(gz|bz2|xz))?$", re.I)
# OpenLPT, then its first version. Active tracks are saved whole at every checkpoint.
_ACTIVE = re.compile(r"(?:longtrackactive_|activelongtracks)([0-9]{1,12})\.", re.I)
_FINISHED = re.compile(
    r"longtrack(?:in)?active_|exittrack_|(?:in)?activelongtracks|exittracks", re.I
)
_TENTATIVE = re.compile(r"shorttrackactive_|(?:activeshort|inactive|buffer)tracks[0-9]", re.I)
is_checkpoints = re.compile("converged?tracks?", re.I).fullmatch
# How Arrow, Spark, Dask, DuckDB and parallel solvers name the pieces of one table.
is_piece = re.compile(
    r"part[-.]\d|(part|chunk|data)_?\d+\.parquet|[0-9a-f]{32}-\d+\.|(rank|proc)[-_]?\d+\."
).match
# proPTV saves the tracks that break off at each step apart from those that last.
_BROKEN = re.compile(r"(?<=tracks)_broken[0-9]+(?=\.hdf5)", re.I)


@dataclass(frozen=True)
class Series:
    """Files in order, with the frame number or the time of each where their names tell it.

    collection: the file that lists the times, if it is not the names that hold them.
    numbered_by: where the frames come from, for the user.
    in_pieces: it says that files with the same time are pieces of one snapshot.
    name: what to call it, if it is one of several runs.
    """

    paths: list[Path]
    frames: Sequence[int] | None = None
    times: Sequence[float] | None = None
    collection: Path | None = None
    numbered_by: str = "the names of the files"
    in_pieces: bool = False
    name: str = ""

    def piece_of(self, path: Path) -> Path | None:
        """What one of the files makes up with others, if their list or their names say so."""
        if self.in_pieces:
            return self.collection
        return common_path(path) if is_piece(path.name) or partitions(path) else None

    @cached_property
    def counts(self) -> bool:
        """Whether the times are all whole numbers."""
        return all(float(time).is_integer() for time in self.times or ())


def is_hidden(path: Path) -> bool:
    return path.name.startswith((".", "~$", "_SUCCESS", "_metadata", "_common_metadata"))


def partitions(path: Path) -> dict[str, str]:
    """The columns that a piece of a data set leaves to its folders, as in time=0.5/part-0.csv."""
    names = takewhile(lambda name: "=" in name, reversed(path.parent.parts))
    pairs = [unquote(name).partition("=")[::2] for name in names]
    return dict(pairs) if is_piece(path.name) or path.suffix == ".parquet" else {}


def common_path(path: Path) -> Path:
    """The same for the files that make up one run, but for the numbers that count them."""
    keys, folder = partitions(path), path.parent
    # Any other key, such as Re=100, may tell runs apart.
    others = [f"{key}={keys[key]}" for key in keys if not any(is_named(r, key) for r in NAMES)]
    if keys or is_piece(path.name):
        return path.parents[len(keys)].joinpath(*others, f"part{path.suffix}")
    folder = folder.parent if is_checkpoints(folder.name) else folder
    return folder / _BROKEN.sub("", _FINISHED.sub("tracks_", path.name))


def list_entries(source: Path) -> list[Path]:
    """What a folder holds, or what matches a pattern."""
    if source.is_dir():
        found: Iterable[Path] = source.iterdir()
    else:
        # Brackets in the name of a folder that exists are not a pattern.
        folder = next(parent for parent in source.parents if os.path.isdir(parent))  # noqa: PTH112
        pattern = str(source.relative_to(folder))
        matches = glob.iglob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
        found = (folder / match for match in matches)
    paths = list(islice(found, MAX_FILES + 1))
    if len(paths) > MAX_FILES:
        raise InputError(f"{source}: holds more than the limit of {MAX_FILES} files")
    return sorted(paths)


def by_name(paths: Iterable[Path]) -> list[list[Path]]:
    """Groups of files whose names differ only in their numbers and letter case."""
    groups = defaultdict(list)
    for path in paths:
        groups[_NUMBER.sub("#", str(common_path(path)).lower())].append(path)
    return list(groups.values())


def by_run(paths: list[Path]) -> dict[str, list[Path]]:
    """The files of each run, where folders or a word such as run2 part them into whole series."""
    groups = defaultdict(list)
    for path in paths:
        folder = common_path(path).parent
        folder = folder.parent if is_one_frame(folder.name) else folder
        groups[str(folder / "".join(_RUN.findall(path.name)))].append(path)
    whole = all(len(group) > 1 and len(by_name(group)) == 1 for group in groups.values())
    return dict(groups) if whole else {str(paths[0].parent): paths}


def trailing_number(name: str) -> int | None:
    numbers = _integers(_SUFFIXES.sub("", name, count=1))
    return numbers[-1] if numbers else None


def in_order(paths: list[Path]) -> Series:
    """The files by the number that counts them, or as they come if there is no such number."""
    if len(paths) == 1:
        return Series(paths, [trailing_number(paths[0].name) or 0])
    for names in zip(*(path.parts[::-1] for path in paths), strict=False):
        stated = [match[1] or match[2] for name in names if (match := _TIME.search(name))]
        if len(set(map(float, stated))) == len(paths) and not all(map(str.isdigit, stated)):
            timed = sorted(zip(map(float, stated), paths, strict=True))
            return Series([path for _, path in timed], times=[time for time, _ in timed])
    numbers = {path: _integers(str(path)) for path in paths}
    if len({len(row) for row in numbers.values()}) > 1 or _holds_decimals(paths):
        return Series(paths)
    ordered = sorted(paths, key=numbers.__getitem__)
    for column in zip(*(numbers[path] for path in ordered), strict=True):
        steps = [after - before for before, after in pairwise(column)]
        if min(steps) > 0:
            return Series(ordered, column)
        if min(steps) < 0:
            break
    return Series(ordered)


def _integers(name: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"[0-9]+", name)]


def _holds_decimals(paths: list[Path]) -> bool:
    """Whether names hold numbers like 0.5 and 0.25, whose digits are no frame numbers."""
    found = (re.findall(r"[0-9]\.([0-9]+)(?=\.[a-z]|/)", path.as_posix().lower()) for path in paths)
    return len({tuple(map(len, digits)) for digits in found if digits}) > 1


def superseded(paths: list[Path]) -> set[Path]:
    """The files whose tracks are not yet trusted, or are saved again in another of `paths`."""
    home = {path: common_path(path).parent for path in paths}
    active = {path: int(match[1]) for path in paths if (match := _ACTIVE.match(path.name))}
    latest = {home[path]: path for path in sorted(active, key=active.__getitem__)}
    finished = {home[path] for path in paths if _FINISHED.match(path.name)}
    lasting = {home[path] for path in paths if path.name == "tracks.hdf5"}
    return {
        path
        for path in paths
        if (path in active and path != latest[home[path]])
        or (home[path] in finished and _TENTATIVE.match(path.name))
        or (home[path] in lasting and path.name == "tracks_initial.hdf5")
    }
