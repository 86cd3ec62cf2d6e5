"""Trackers that spread one run over several kinds of file, some of which repeat others."""

import re
from pathlib import Path

# OpenLPT, then its first version. Active tracks are saved whole at every checkpoint.
_ACTIVE = re.compile(r"(?:longtrackactive_|activelongtracks)([0-9]{1,12})\.", re.I)
_FINISHED = re.compile(
    r"longtrack(?:in)?active_|exittrack_|(?:in)?activelongtracks|exittracks", re.I
)
_TENTATIVE = re.compile(r"shorttrackactive_|(?:activeshort|inactive|buffer)tracks[0-9]", re.I)
# proPTV saves the tracks that break off at each step apart from those that last.
_BROKEN = re.compile(r"(?<=tracks)_broken[0-9]+(?=\.hdf5)", re.I)


def common_name(name: str) -> str:
    """The same for the kinds of file that make up one run."""
    return _BROKEN.sub("", _FINISHED.sub("tracks_", name))


def superseded(paths: list[Path]) -> set[Path]:
    """The files whose tracks are not yet trusted, or are saved again in another of `paths`."""
    active = {path: int(match[1]) for path in paths if (match := _ACTIVE.match(path.name))}
    latest = {path.parent: path for path in sorted(active, key=active.__getitem__)}
    finished = {path.parent for path in paths if _FINISHED.match(path.name)}
    lasting = {path.parent for path in paths if path.name == "tracks.hdf5"}
    return {
        path
        for path in paths
        if (path in active and active[path] < active[latest[path.parent]])
        or (path.parent in finished and _TENTATIVE.match(path.name))
        or (path.parent in lasting and path.name == "tracks_initial.hdf5")
    }
