"""The header of a text table, below any title rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, repeat

from meshless_modes.readers.raw import cells, roles, units
from meshless_modes.readers.text import dialect

_ONLY_NUMBERS = re.compile(r"[-+\d\s.,;|eE\"]*")
_NO_UNIT = ("-", "()", "( )", "[]", "[ ]", "[-]", "(-)", "a.u.", "au")
_RULE = re.compile(r"[\s|+]*[-=]{3}[-=\s|+,;]*")


@dataclass(frozen=True)
class Header:
    """`labels` is None if there is no header. `line` and `first_row` count lines from 0."""

    labels: list[str] | None
    line: int
    first_row: int


def find_header(lines: Sequence[str], names: Sequence[str] = ()) -> Header | None:
    """Where the table starts, or None if there is none. `names` may be those of the positions."""
    named, labels = None, []
    for at, line in enumerate(lines):
        if not _ONLY_NUMBERS.fullmatch(line) and (found := _position_labels(line, names)):
            named, labels = at, found
        # A title may mention x and y too, so the header is the last before a row as wide as it.
        elif labels and dialect.holds_numbers(line) and dialect.sniff([line]).widest >= len(labels):
            break
    if named is not None:
        return _completed(lines, named, labels)
    first_row = next((at for at, line in enumerate(lines) if dialect.holds_numbers(line)), None)
    if first_row is None:
        return None
    form = dialect.sniff(lines[first_row:])
    above = [at for at in range(first_row) if not dialect.is_blank(lines[at])]
    for at in reversed(above[-2:]):
        labels = _labels(lines[at], form.separator)
        if len(labels) == form.width and not _is_units(labels):
            return _completed(lines, at, labels)
    return Header(None, first_row, first_row)


def _labels(line: str, separator: str) -> list[str]:
    labels = dialect.filled(re.sub(r"^\s*(#+|%+|//) *(?![,;\t])", "", line), separator)
    return [label.strip("'") for label in labels]


def _position_labels(line: str, names: Sequence[str]) -> list[str]:
    for separator in dialect.SEPARATORS:
        if roles.names_positions(labels := _labels(line, separator), names):
            return labels
    return []


def _bare(cell: str) -> str:
    return units.standard(cell.strip("[]() "))


def _is_units(row: list[str]) -> bool:
    stated = [unit for unit in map(_bare, row) if unit]
    if any(re.search(r"\d", cell) and cells.is_number(cell) for cell in row):
        return False
    if row and all(re.fullmatch(r"[\[(][^\[\]()]*[\])]|-?", cell) for cell in row):
        return True
    # A unit that is blank, or that says there is none, shows the row for what it is as well.
    known = sum(map(units.is_known, stated)) + sum(cell in _NO_UNIT for cell in row)
    return bool(row) and known >= min(2, len(stated))


def _completed(lines: Sequence[str], line: int, labels: list[str]) -> Header:
    """Take in a row of units or a ruled line under the names, and last columns without a name."""
    first_row = line + 1
    for at, text in enumerate(lines[line + 1 : line + 4], line + 1):
        if dialect.holds_numbers(text) and re.search(r"\d", text.replace("-1", "")):
            break
        rows = (_labels(text, separator) for separator in dialect.SEPARATORS)
        if row := next(filter(_is_units, rows), None):
            labels = [
                f"{label} [{unit}]" if unit and not units.split_label(label)[1] else label
                for label, unit in zip(labels, chain(map(_bare, row), repeat("")), strict=False)
            ]
        if row or _RULE.fullmatch(text):
            first_row = at + 1
    if lines[line].rstrip(' "').endswith(dialect.SEPARATORS):
        form = dialect.sniff(lines[first_row:])
        if form.width <= len(dialect.split(lines[line], form.separator)):
            labels = labels + [""] * (form.width - len(labels))
    return Header(labels, line, first_row)
