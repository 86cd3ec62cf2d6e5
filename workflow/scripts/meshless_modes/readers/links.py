"""Track ids from OpenPTV's links between the rows of neighbouring files."""

from collections.abc import Iterable, Iterator

import numpy as np

from meshless_modes.readers.series import trailing_number
from meshless_modes.readers.table import Table


def with_tracks(tables: Iterable[Table]) -> Iterator[Table]:
    """Add a track column to those whose columns 0 and 1 link back and forward.

    A link holds only if both of its rows name each other, in files that follow one another.
    """
    ids, forward = np.empty(0, np.int64), np.empty(0)
    n_tracks, last_number = 0, None
    for table in tables:
        if (first_row := table.first_link) is None:
            yield table
            continue
        number = trailing_number(table.path.name)
        if number is not None and last_number is not None and number != last_number + 1:
            ids, forward = ids[:0], forward[:0]
        back = table.whole_numbers(0) - first_row
        claimed = np.flatnonzero(back >= 0) if len(ids) else np.empty(0, int)
        linked = claimed[back[claimed] < len(ids)]
        linked = linked[forward[back[linked].astype(int)] == linked]
        if len(linked) < len(claimed):
            table.notes.append("Some links are not confirmed by the file before: tracks end there.")
        new_ids = np.full(len(table), -1, np.int64)
        new_ids[linked] = ids[back[linked].astype(int)]
        starts = np.flatnonzero(new_ids < 0)
        new_ids[starts] = n_tracks + np.arange(len(starts))
        n_tracks += len(starts)
        ids, forward, last_number = new_ids, table.whole_numbers(1) - first_row, number
        table.add("track", ids)
        yield table
