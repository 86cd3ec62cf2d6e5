"""A record's rows, a few snapshots at a time."""

from dataclasses import dataclass

import numpy as np

from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.assembly.timeline import Timeline
from meshless_modes.readers.raw.limits import HALO
from meshless_modes.support.arrays import spans_holding, spread_runs

WINDOW_ROWS, FEWEST_SNAPSHOTS = 400_000, 8
SAMPLE_ROWS, SAMPLE_SEGMENTS, FEWEST_IN_A_SEGMENT = 1_000_000, 4, 4


@dataclass(frozen=True)
class Window:
    """Rows by snapshot, and then in the order of the files. Each array is (n_rows,).

    columns: by role. snapshot: -1 for a row without a time. entry: the index in the record's.
    own: false for the rows around it, which only lend their tracks.
    """

    columns: dict[str, np.ndarray]
    snapshot: np.ndarray
    entry: np.ndarray
    own: np.ndarray


class Windows:
    """A window is chosen by entries: all of them, and those that are its own."""

    def __init__(self, record: Record, timeline: Timeline) -> None:
        self._record, self._snapshot = record, timeline.snapshot
        filled = np.flatnonzero(record.sizes)
        self._order = filled[np.argsort(self._snapshot[filled], kind="stable")]
        self._first = np.searchsorted(self._snapshot[self._order], range(len(timeline.times) + 1))
        self._counts = np.diff(np.append(0, record.sizes[self._order].cumsum())[self._first])

    def sample(self) -> Window:
        """The whole of a small record, or segments from all over a large one."""
        if self._record.sizes.sum() <= SAMPLE_ROWS or not self._counts.any():
            return self.read((self._order, self._order))
        filled = np.flatnonzero(self._counts)
        length = SAMPLE_ROWS / SAMPLE_SEGMENTS / self._counts[filled].mean()
        runs = spread_runs(len(filled), SAMPLE_SEGMENTS, max(int(length), FEWEST_IN_A_SEGMENT))
        entries = np.concatenate(
            [self._entries(filled[run.start], filled[run.stop - 1] + 1) for run in runs]
        )
        return self.read((entries, entries))

    def choices(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Those of windows in order, which own every row once."""
        timeless = self._order[: self._first[0]]
        parts = [
            timeless[part] for part in spans_holding(self._record.sizes[timeless], WINDOW_ROWS)
        ]
        choices = [(part, part) for part in parts]
        halo = HALO if "track" in self._record.roles.labels else 0
        for own in spans_holding(self._counts, WINDOW_ROWS, FEWEST_SNAPSHOTS):
            if self._counts[own].any():
                around = self._entries(own.start - halo, own.stop + halo)
                choices.append((around, self._entries(own.start, own.stop)))
        return choices

    def read(self, choice: tuple[np.ndarray, np.ndarray]) -> Window:
        entries = np.sort(choice[0])
        rows, sizes = self._record.rows_of(entries), self._record.sizes[entries]
        order = np.lexsort((rows["row"], np.repeat(self._snapshot[entries], sizes)))
        items = (self._snapshot[entries], entries, np.isin(entries, choice[1]))
        columns = {role: rows[role][order] for role in rows.dtype.names or ()}
        return Window(columns, *(np.repeat(item, sizes)[order] for item in items))

    def _entries(self, start: int, stop: int) -> np.ndarray:
        return self._order[self._first[max(start, 0)] : self._first[min(stop, len(self._counts))]]
