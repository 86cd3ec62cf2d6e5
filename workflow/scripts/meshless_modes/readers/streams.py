"""Numbers that run on regardless of line ends, into a raw table."""

import re
from pathlib import Path

import numpy as np

from meshless_modes.readers import dialect, limits
from meshless_modes.readers.table import Table
from meshless_modes.support.errors import InputError

_REPEAT = re.compile(r"([0-9]{1,12})\*(.+)")


def parse_stream(
    path: Path,
    body: bytes,
    first_line: int,
    labels: list[str],
    what: str,
    *,
    by_column: bool = False,
) -> Table:
    """Row after row, or all of one column and then the next. 40*1.5 is 1.5 forty times.

    what: the word for `body` in a message.
    """
    # Commas that only ever stand between digits, beside blanks, are decimal marks.
    commas = b"." not in body and re.search(rb"\d,\d+[ \t]+[-+\d]", body)
    decimal = "," if commas and not re.search(rb",\s|,\d+,", body) else "."
    lines = body.decode().split("\n")
    rows = [
        [] if dialect.is_empty(line) else line.replace(";" if decimal == "," else ",", " ").split()
        for line in lines
    ]
    words = np.array([word for row in rows for word in row], object)
    word_lines = first_line + np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    counts = np.ones(len(words), np.int64)
    for at, word in enumerate(words) if b"*" in body else ():
        if repeat := _REPEAT.fullmatch(word):
            counts[at], words[at] = int(repeat[1]), repeat[2]
    limits.check_unpacked(path, 8 * int(counts.sum()), len(body))
    try:
        values = words.astype(np.float64)
    except ValueError:
        values = Table(path, ["the values"], [words], lines=word_lines, decimal=decimal).numbers(0)
    if counts.sum() % len(labels):
        raise InputError(
            f"{path}, line {word_lines[-1]}: the {what} is cut short: its {counts.sum()} values do "
            f"not fill {len(labels)} columns"
        )
    values = np.repeat(values, counts)
    if by_column:
        return Table(path, list(labels), list(values.reshape(len(labels), -1)))
    starts = np.repeat(word_lines, counts)[:: len(labels)]
    return Table(path, list(labels), list(values.reshape(-1, len(labels)).T), lines=starts)
