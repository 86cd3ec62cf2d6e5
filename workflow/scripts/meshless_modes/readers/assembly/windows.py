"""A record's rows, a few snapshots at a time."""

from dataclasses import dataclass

import numpy as np

from meshless_modes.readers.assembly.record import Record
from meshless_modes.readers.assembly.timeline import Timeline
from meshless_modes.readers.raw.limits import HALO
from meshless_modes.support.arrays import spans_holding, spread_runs

WINDOW_ROWS, FEWEST_SNAPSHOTS = 400_000, 8
SAMPLE_ROWS, SAMPLE_STRETCHES, FEWEST_IN_A_STRETCH = 1_000_000, 4, 4


@dataclass(frozen=True)
class Window:
    """Rows by snapshot, and then in the order of the files. Each array is (n_rows,).

    columns: by role. snapshot: -1 for a row without a time. part: the index in the record's.
    repeated: as the record's. own: false for the rows around it, which only lend their tracks.
    """

    columns: dict[str, np.ndarray]
    snapshot: np.ndarray
    part: np.ndarray
    repeated: np.ndarray
    own: np.ndarray


class Windows:
    """A window is chosen by entries: all of them, and those that are its own."""

    def __init__(self, record: Record, timeline: Timeline) -> None:
        self._record, self._snapshot = record, timeline.snapshot
        self._starts = np.cumsum(record.sizes) - record.sizes
        filled = np.flatnonzero(record.sizes)
        self._order = filled[np.argsort(self._snapshot[filled], kind="stable")]
        self._first = np.searchsorted(self._snapshot[self._order], range(len(timeline.times) + 1))
        self._counts = np.diff(np.append(0, record.sizes[self._order].cumsum())[self._first])

    def sample(self) -> Window:
        """The whole of a small record, or stretches from all over a large one."""
        if self._record.n_rows <= SAMPLE_ROWS or not self._counts.any():
            return self.read((self._order, self._order))
        filled = np.flatnonzero(self._counts)
        length = SAMPLE_ROWS / SAMPLE_STRETCHES / self._counts[filled].mean()
        runs = spread_runs(len(filled), SAMPLE_STRETCHES, max(int(length), FEWEST_IN_A_STRETCH))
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
        choices, halo = [(part, part) for part in parts], HALO * ("track" in self._record.labels)
        for own in spans_holding(self._counts, WINDOW_ROWS, FEWEST_SNAPSHOTS):
            if self._counts[own].any():
                around = self._entries(own.start - halo, own.stop + halo)
                choices.append((around, self._entries(own.start, own.stop)))
        return choices

    def read(self, choice: tuple[np.ndarray, np.ndarray]) -> Window:
        record, entries = self._record, np.sort(choice[0])
        starts, sizes = self._starts[entries], record.sizes[entries]
        breaks = np.flatnonzero(starts[1:] != (starts + sizes)[:-1])
        runs = zip(starts[np.r_[0, breaks + 1]], (starts + sizes)[np.r_[breaks, -1]], strict=True)
        rows = np.concatenate([record.rows[start:stop] for start, stop in runs])
        order = np.lexsort((rows["row"], np.repeat(self._snapshot[entries], sizes)))
        of_entries = [self._snapshot, record.part, record.repeated]
        items = [*(one[entries] for one in of_entries), np.isin(entries, choice[1])]
        return Window(
            {role: rows[role][order] for role in rows.dtype.names or () if role != "row"},
            *(np.repeat(item, sizes)[order] for item in items),
        )

    def _entries(self, start: int, stop: int) -> np.ndarray:
        return self._order[self._first[max(start, 0)] : self._first[min(stop, len(self._counts))]]
