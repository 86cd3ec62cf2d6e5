"""The rows of all files end to end, before they have a clock or are cleaned."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class Part:
    """What is kept of a table besides its rows. `time` and `frame` are NaN if not stated.

    time_from, frame_from: where those are stated, for the user.
    whole: what it is a piece of: its file, unless several files make up the same snapshots.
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


@dataclass(eq=False)
class Record:
    """All rows end to end.

    columns, labels, units: by role. The values that the user chose are "value 0" and so on.
    stated: the roles whose unit the files or the user gave, and not the format's custom.
    chosen: the roles that the user gave a column for, or said to do without.
    rejected: for each reason, the indices of rows that the format marks as not being data.
    run_names: what each number in the column "run" stands for.
    flag: the label of the column "flag", which programs use with opposite meanings.
    """

    parts: list[Part] = field(default_factory=list)
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    stated: set[str] = field(default_factory=set)
    chosen: set[str] = field(default_factory=set)
    rejected: dict[str, np.ndarray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    spare_labels: list[str] = field(default_factory=list)
    run_names: list[str] = field(default_factory=list)
    flag: str = ""
    axes: str = ""
    geographic: bool = False
    true_times: bool = False
    synthetic: bool = False

    @property
    def name(self) -> str:
        """The files, for a message."""
        first, last = self.parts[0].path, self.parts[-1].path
        return str(first) if first == last else f"{first} to {last.name}"

    @property
    def n_rows(self) -> int:
        return sum(part.n_rows for part in self.parts)

    @property
    def value_roles(self) -> list[str]:
        return [role for role in self.columns if role.startswith("value ")]

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def for_each_entry(self, of_parts: Iterable[float]) -> np.ndarray:
        """A part's value for each of its rows, and then one for each part without rows."""
        values = np.array(list(of_parts))
        counts = np.array([part.n_rows for part in self.parts])
        return np.concatenate([np.repeat(values, counts), values[counts == 0]])

    def padded(self, column: np.ndarray, blank: float) -> np.ndarray:
        """A column with as many entries as `for_each_entry` gives."""
        return np.append(column, np.full(sum(not part.n_rows for part in self.parts), blank))
