"""Grouping each table's rows by time, frame and run, so that any snapshots can be read back."""

from collections import defaultdict

import numpy as np
import pandas as pd

from meshless_modes.readers.assembly.record import KEYS, Record
from meshless_modes.readers.raw.roles import AXES, VELOCITY


class Entries:
    """Collects the members of a `Record` that have an item for each entry."""

    def __init__(self) -> None:
        self._found: dict[str, list[np.ndarray]] = defaultdict(list)
        self._n_rows = 0

    def add(self, columns: dict[str, np.ndarray], part: int) -> np.ndarray:
        """Note the entries of a table's columns, and give its other rows in their order."""
        count = len(columns["rejected"])
        # Compared as bits, so that NaN equals NaN.
        keys = [columns[role].view(np.int64) for role in KEYS if role in columns]
        order = np.lexsort(keys) if keys else np.arange(count)
        is_first = np.arange(count) == 0
        for key in keys:
            is_first[1:] |= np.diff(key[order]) != 0
        starts = np.flatnonzero(is_first)

        others = {role: column for role, column in columns.items() if role not in KEYS}
        rows = np.empty(count, [*((role, one.dtype) for role, one in others.items()), ("row", int)])
        rows["row"], hashes = self._n_rows + order, np.zeros(count, np.uint64)
        for role, column in others.items():
            rows[role] = column[order]
            if role in (*AXES, *VELOCITY) or role.startswith("value "):
                hashes = hashes * 31 + pd.util.hash_array(rows[role] + 0.0)
        self._n_rows += count

        found = {role: columns[role][order[starts]] for role in KEYS if role in columns}
        found["sizes"], found["part"] = np.diff(starts, append=count), np.full(len(starts), part)
        found["prints"] = np.add.reduceat((hashes >> 33).astype(np.int64), starts)
        for name, items in found.items():
            self._found[name].append(items)
        return rows

    def complete(self, record: Record) -> None:
        """Give `record` the entries, and then one for each part without rows."""
        empty = np.flatnonzero([not part.n_rows for part in record.parts])

        def joined(name: str, blank: float | np.ndarray) -> np.ndarray:
            return np.concatenate([*self._found.pop(name), np.full(len(empty), blank)])

        record.sizes, record.prints = joined("sizes", 0), joined("prints", 0)
        record.part, record.repeated = joined("part", empty), np.zeros(len(record.sizes), bool)
        # What is left are the keys. Names have numbers, with -1 for none.
        for role, pieces in list(self._found.items()):
            record.keys[role] = joined(role, np.nan if pieces[0].dtype.kind == "f" else -1)
