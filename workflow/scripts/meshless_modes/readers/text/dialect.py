"""The separator and the decimal mark of rows of text."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from meshless_modes.readers.raw import cells

BLANKS = " "
SEPARATORS = (";", "\t", ",", "|", BLANKS)
SAMPLE_ROWS = 8

# A spreadsheet's errors start with # too, and are cells.
COMMENT = r"[ \t]*(?:#(?!N/A|NV|DIV/|NUM!|VALUE!|REF!)|%|//)"
_COMMENT = re.compile(COMMENT)
_BLANK = re.compile(r"[\s,;|\"]*")
# Between blanks, a unit in brackets stays with its name: x [mm].
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s+[\[(][^\])]*[\])])?)')


def is_blank(line: str) -> bool:
    return bool(_BLANK.fullmatch(line))


def is_empty(line: str) -> bool:
    """Whether a line holds nothing but separators or a comment."""
    return is_blank(line) or bool(_COMMENT.match(line))


def split(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    if '"' in line and len(line) < csv.field_size_limit():
        parts = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        parts = line.split(separator)
    return [part.strip() for part in parts]


def filled(line: str, separator: str) -> list[str]:
    """The cells of a line, less the empty ones that trailing separators leave."""
    parts = split(line, separator)
    while parts and not parts[-1]:
        parts.pop()
    return parts


def holds_numbers(line: str) -> bool:
    """Whether a line looks like a row of data, and not like a title or a header."""
    if is_empty(line):
        return False
    for separator in SEPARATORS:
        parts = [part for part in split(line, separator) if part]
        numbers = sum(map(cells.is_number, parts))
        # Prose with a few numbers in it splits at blanks too, so more is asked of those.
        if numbers >= 2 and numbers > (0.7 if separator == BLANKS else 0.4) * len(parts):
            return True
    return False


@dataclass(frozen=True)
class Dialect:
    """`width` is the usual number of cells in a row, and `widest` counts empty ones too."""

    separator: str
    decimal: str
    width: int
    widest: int


def sniff(lines: Sequence[str]) -> Dialect:
    """The dialect in which the first rows read best as numbers."""
    sample = list(islice((line for line in lines if not is_empty(line)), SAMPLE_ROWS))

    def merit(separator: str) -> tuple[int, int]:
        rows = [split(line, separator) for line in sample]
        score = sum(1 if cells.is_number(cell) else -1 for row in rows for cell in row if cell)
        # Tabs that only align the columns give rows of unequal width; blanks then do better.
        return score, -len({len(row) for row in rows})

    present = [mark for mark in SEPARATORS[:-1] if any(mark in line for line in sample)]
    separator = max([*present, BLANKS], key=merit) if present else BLANKS
    rows = [filled(line, separator) for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    widest = max((len(split(line, separator)) for line in sample), default=0)
    return Dialect(separator, _decimal_mark(lines, separator), width, widest)


def _decimal_mark(lines: Sequence[str], separator: str) -> str:
    telling = '"' if separator == "," else ","
    if not any(telling in line for line in lines):
        return "."
    votes = Counter[str]()
    for line in lines:
        for cell in [] if is_empty(line) else split(line, separator):
            marks = [mark for mark in ".," if cells.number(cell, mark) is not None]
            if len(marks) == 1:
                # 1,234 may be a count with its thousands marked, so it proves less than 1,5.
                votes[marks[0]] += 1 if re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell) else 10
        if votes.total() > 500:
            break
    return "," if votes[","] > votes["."] else "."
