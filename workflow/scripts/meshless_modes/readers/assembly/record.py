"""The rows of all files end to end, before they have a clock or are cleaned."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from meshless_modes.support.arrays import Rows

Answer = TypeVar("Answer")
KEYS = ("time", "frame", "run")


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
    """All rows end to end, grouped into entries: the rows of a table that share their `KEYS`.

    The clock is worked out from the entries alone. A part without rows has an entry too.

    rows: (n_rows,), with a field for each other role. "row" is the place in the files, and
        "rejected" is 0, or one more than the index of a reason.
    keys: by role, (n_entries,).
    sizes, part: (n_entries,), the number of rows, and the index in `parts`.
    prints: (n_entries,), sums that differ unless the measured numbers are the same.
    repeated: (n_entries,), marks a snapshot that another file holds as well.
    reasons: why the format marks rows as not being data.
    highest: by role, NaN if it is missing in every row.
    labels, units: by role. The values that the user chose are "value 0" and so on.
    stated: the roles whose unit the files or the user gave, and not the format's custom.
    chosen: the roles that the user gave a column for, or said to do without.
    run_names: what each number in the column "run" stands for.
    flag: the label of the column "flag", which programs use with opposite meanings.
    """

    parts: list[Part] = field(default_factory=list)
    rows: Rows = field(init=False)
    keys: dict[str, np.ndarray] = field(default_factory=dict)
    sizes: np.ndarray = field(init=False)
    part: np.ndarray = field(init=False)
    prints: np.ndarray = field(init=False)
    repeated: np.ndarray = field(init=False)
    reasons: list[str] = field(default_factory=list)
    highest: dict[str, float] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    stated: set[str] = field(default_factory=set)
    chosen: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    spare_labels: list[str] = field(default_factory=list)
    run_names: list[str] = field(default_factory=list)
    flag: str = ""
    axes: str = ""
    geographic: bool = False
    true_times: bool = False
    synthetic: bool = False
    _answers: dict[str, Any] = field(default_factory=dict)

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
        return [role for role in self.labels if role.startswith("value ")]

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def once(self, question: str, decide: Callable[[], Answer]) -> Answer:
        """What was decided on the first window, a sample of the record, holds for all others."""
        if question not in self._answers:
            self._answers[question] = decide()
        return self._answers[question]

    def for_each_entry(self, of_parts: Iterable[float]) -> np.ndarray:
        return np.array(list(of_parts))[self.part]
