"""The rows of all files end to end, before they have a clock or are cleaned."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from meshless_modes.readers.assembly.columns import Roles
from meshless_modes.support.arrays import Rows

KEYS = ("time", "frame", "run")


class Part(NamedTuple):
    """What is kept of a table besides its rows. `time` and `frame` are NaN if not stated.

    time_from, frame_from: where those are stated, for the user.
    whole: what it is a piece of: its file, unless several files make up the same snapshots, or
        the file's clock starts again.
    source: the name of the folder or series that it came with.
    cell: as in `Table`.
    """

    path: Path
    n_rows: int
    time: float
    frame: float
    time_from: str
    frame_from: str
    whole: Path
    source: str
    cell: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Record:
    """All rows end to end, grouped into entries: the rows of a table that share their `KEYS`.

    A part without rows has an entry too.

    rows: (n_rows,), with a field for each other role. "row" is the place in the files, and
        "rejected" is 0, or one more than the index of a reason.
    keys: by role, (n_entries,).
    sizes, part: (n_entries,), the number of rows, and the index in `parts`.
    checksums: (n_entries,), which differ unless the measured numbers are the same.
    reasons: why the format marks rows as not being data.
    highest: by role, NaN if it is missing in every row.
    names: what each number in the columns "run" and "phase" stands for.
    """

    roles: Roles
    parts: list[Part]
    rows: Rows
    keys: dict[str, np.ndarray]
    sizes: np.ndarray
    part: np.ndarray
    checksums: np.ndarray
    reasons: list[str]
    highest: dict[str, float]
    names: dict[str, list[str]]
    notes: list[str]

    @property
    def name(self) -> str:
        """The files, for a message."""
        first, last = self.parts[0].path, self.parts[-1].path
        return str(first) if first == last else f"{first} to {last.name}"

    def for_each_entry(self, of_parts: Iterable[float]) -> np.ndarray:
        return np.array(list(of_parts))[self.part]

    def rows_of(self, entries: np.ndarray) -> np.ndarray:
        """The rows of entries that are in increasing order, with one read for each span."""
        stops = np.cumsum(self.sizes)[entries]
        starts = stops - self.sizes[entries]
        breaks = np.flatnonzero(starts[1:] != stops[:-1])
        spans = zip(starts[np.r_[0, breaks + 1]], stops[np.r_[breaks, -1]], strict=True)
        return np.concatenate([self.rows[start:stop] for start, stop in spans])


def spans(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Each group that has a value, in order, with its least and its greatest: (3, n_groups)."""
    found = pd.Series(values).groupby(groups).agg(["min", "max"]).dropna()
    return found.reset_index().to_numpy(float).T
