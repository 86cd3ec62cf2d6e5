"""OpenPTV's ptv_is files: a count of rows, then two links and a position in mm on each row."""

import re
from collections.abc import Iterator
from pathlib import Path

from meshless_modes.readers import dialect, text
from meshless_modes.readers.roles import Columns
from meshless_modes.readers.rows import parse_rows
from meshless_modes.readers.table import Table
from meshless_modes.support.errors import InputError

LABELS = ["previous", "next", "x", "y", "z"]
_COUNT = re.compile(r'[\s"]*(-?[0-9]{1,12})[\s",;]*')


def recognises(path: Path, columns: Columns) -> bool:
    lines = [line for line in text.read_head(path) if not dialect.is_empty(line)]
    if path.name.lower().startswith("ptv_is"):
        return bool(lines and _COUNT.fullmatch(lines[_first_numbers(lines)]))
    if not lines or not _COUNT.fullmatch(lines[0]):
        return False
    form = dialect.sniff(lines[1:])
    links = [cell for line in lines[1:9] for cell in dialect.split(line, form.separator)[:2]]
    return form.width == len(LABELS) and all(_COUNT.fullmatch(link) for link in links)


def _first_numbers(lines: list[str]) -> int:
    """Where the count should be: below any title that someone has added."""
    found = (_COUNT.fullmatch(line) or dialect.holds_numbers(line) for line in lines)
    return next((at for at, numbers in enumerate(found) if numbers), 0)


def read(path: Path, columns: Columns) -> Iterator[Table]:
    content = text.read_text(path)
    lines = text.head_lines(content)
    at = _first_numbers(lines)
    if not lines or not (count := _COUNT.fullmatch(lines[at])):
        raise InputError(f"{path}, line {at + 1}: expected the number of rows of a ptv_is file")
    table = parse_rows(path, text.after_lines(content, at + 1), at + 2, LABELS)
    # A frame without particles may give -1 as its count.
    if len(table) != max(int(count[1]), 0):
        end = table.place(len(table) - 1) if len(table) else f"{path}, line {at + 1}"
        raise InputError(
            f"{end}: the file ends after {len(table)} rows, but line {at + 1} says {count[1]}"
        )
    table.units["length"], table.first_link = "mm", 0
    yield table
