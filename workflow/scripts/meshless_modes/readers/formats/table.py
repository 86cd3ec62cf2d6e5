"""Text tables: one long file or a file for each frame."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from meshless_modes.readers.raw import cells, roles, units
from meshless_modes.readers.raw.limits import HEAD_BYTES, MAX_HEADER_LINES
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.text import decoding, dialect
from meshless_modes.readers.text.header import find_header
from meshless_modes.readers.text.rows import dialect_of, has_comments, parse_rows
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import parallel_map

_STATED = re.compile(
    r"[#%/\s]*(\w{1,40})\s*(?:[\[(](\w+)[\])])?\s*[=:]\s*([-+.,\deE]*\d)\s*(\w*)[\s,;]*"
)
# The colon matters: a synthetic jet is a real flow.
_SYNTHETIC = re.compile(r'["\s]*#\s*synthetic\s*:', re.I)


def recognises(path: Path, columns: Columns) -> bool:
    return has_positions(decoding.read_head(path), columns)


def has_positions(lines: list[str], columns: Columns) -> bool:
    names = roles.names_in(columns)
    header = find_header(lines, names)
    return header is not None and roles.names_positions(header.labels or [], names)


def read(path: Path, columns: Columns) -> Iterator[Table]:
    blocks = decoding.read_blocks(path)
    first = next(blocks)
    parse = _parser(path, first.text, columns)
    if first.is_last:
        yield parse(first.text, 1)
        return

    def numbered(item: tuple[int, decoding.Block]) -> Table:
        at, block = item
        return replace(parse(block.text, block.line), block=at, read_up_to=block.read_up_to)

    yield from parallel_map(numbered, enumerate(chain([first], blocks)))


def parse_table(path: Path, content: bytes, columns: Columns) -> Table:
    return _parser(path, content, columns)(content, 1)


def _parser(path: Path, start: bytes, columns: Columns) -> Callable[[bytes, int], Table]:
    """What reads any lines of the file that begins with `start`, given the number of the first."""
    lines = decoding.head_lines(start)
    header = find_header(lines, roles.names_in(columns))
    if header is None:
        cause = "The file is cut short, or is not in a format that can be read"
        if len(lines) < start.count(b"\n"):
            cause = (
                f"The limit for the text above it is {MAX_HEADER_LINES} lines or {HEAD_BYTES} bytes"
            )
        elif all(map(dialect.is_empty, lines)):
            return lambda _content, _line: Table(path, [], [])
        raise InputError(
            f"{path}: found no table of numbers, from line 1 to line {len(lines)}. {cause}"
        )
    preamble = lines[: header.line]
    repeated = lines[header.line : header.first_row] if header.labels else []

    def rows_of(content: bytes, line: int) -> bytes:
        body = decoding.after_lines(content, header.first_row) if line == 1 else content
        # Files that were joined end to end repeat their header.
        for again in filter(str.strip, repeated):
            body = (b"\n" + body).replace(f"\n{again}\n".encode(), b"\n\n")[1:]
        return body

    form = dialect_of(rows_of(start[: 2 * HEAD_BYTES], 1))

    def parse(content: bytes, line: int) -> Table:
        body, line = rows_of(content, line), max(line, header.first_row + 1)
        table = parse_rows(path, body, line, header.labels, form)
        if header.labels is None and not all(map(dialect.is_empty, preamble)):
            table.notes.append(f"The text above line {header.first_row + 1} is taken as a title.")
        _take_stated_time(table, preamble, columns)
        if table.time is not None:
            _check_one_time(table, body, line - 1)
        table.synthetic = any(map(_SYNTHETIC.match, preamble))
        return table

    return parse


def _take_stated_time(table: Table, preamble: list[str], columns: Columns) -> None:
    """A line such as "# time = 0.1 s", or DualSPHysics' "TimeStep [s]" with its value below."""
    for line, below in zip(preamble, [*preamble[1:], ""], strict=False):
        if match := _STATED.fullmatch(line):
            name, value, unit = match[1], match[3], match[2] or match[4]
        elif match := re.match(r'[\s"]*timestep\s*\[s\][\s"]*?([;,\t])', line, re.I):
            name, value, unit = "time", dialect.split(below, match[1])[0], "s"
        else:
            continue
        number, label = (
            cells.number(value.replace(",", "."), "."),
            f"{name} [{unit}]" if unit else name,
        )
        is_column = roles.key(name) in map(roles.key, table.labels)
        if roles.is_chosen(name, columns, "time", "frame") and not is_column:
            table.stamp(label, np.array(number, float), columns)
        elif name.lower() in ("time", "t"):
            table.time, table.time_from = number, "the line above the header"
            table.units["time"] = units.standard(unit)


def _check_one_time(table: Table, body: bytes, lines_above: int) -> None:
    if any(map(roles.is_clock, table.labels)) or not has_comments(body):
        return
    for comment in re.finditer(rb"[#%/].*", body):
        if (match := _STATED.fullmatch(comment[0].decode())) and match[1].lower() in ("time", "t"):
            line = lines_above + decoding.line_at(body, comment.start())
            raise InputError(
                f"{table.path}, line {line}: states "
                "a second time. Put the times in a column, or each snapshot in a file of its own"
            )
