"""proPTV's HDF5 files: a matrix for each track, with a row for each frame."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from meshless_modes.readers.arrays.containers import kind_of, open_tree
from meshless_modes.readers.arrays.variables import is_array, loaded
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.series import common_path
from meshless_modes.readers.raw.table import Table
from meshless_modes.support.errors import InputError

# The positions on each camera follow.
LABELS = ["frame", "x", "y", "z", "u", "v", "w", "ax", "ay", "az"]


def recognises(path: Path, columns: Columns) -> bool:
    if kind_of(path) != "hdf5":
        return False
    with open_tree(path) as tree:
        return bool(tree) and all(map(_is_track, tree, tree.values()))


def read(path: Path, columns: Columns) -> Iterator[Table]:
    with open_tree(path) as tree:
        if others := [name for name, node in tree.items() if not _is_track(name, node)]:
            raise InputError(f"{others[0]!r} is not one of proPTV's tracks")
        names = sorted(tree, key=lambda name: [int(number) for number in name.split("_")[1:]])
        tracks = [track[:, : len(LABELS)] for track in loaded(path, *map(tree.get, names))]
    rows = np.concatenate([np.empty((0, len(LABELS))), *tracks])
    # The velocities are per sample, and a run may take every second frame or fewer.
    if (steps := np.concatenate([[], *(np.diff(track[:, 0]) for track in tracks)])).any():
        rows[:, 4:] /= np.abs(steps[steps != 0]).min() ** np.repeat([1, 2], 3)
    table = Table(path, list(LABELS), list(rows.T), units={"velocity": "/frame"}, own_tracks=True)
    table.add("track", np.repeat(np.arange(len(tracks)), [len(track) for track in tracks]))
    table.piece_of = common_path(path)
    yield table


def _is_track(name: str, node: object) -> bool:
    named = re.fullmatch(r"track(_[0-9]{1,12}){1,2}", name)
    shape = list(getattr(node, "shape", ())) if named and is_array(node) else []
    return len(shape) == 2 and shape[1] >= len(LABELS) and shape[1] % 2 == 0
