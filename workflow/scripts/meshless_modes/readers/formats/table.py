"""Text tables: one long file or a file for each frame."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from meshless_modes.readers.raw import cells, roles, units
from meshless_modes.readers.raw.limits import HEAD_BYTES, MAX_HEADER_LINES
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.text import decoding, dialect
from meshless_modes.readers.text.header import find_header
from meshless_modes.readers.text.rows import dialect_of, has_comments, parse_rows
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import parallel_map

_STATED_TIME = re.compile(
    r"[#%/\s]*(?:time|t)\s*(?:[\[(](\w+)[\])])?\s*[=:]\s*([-+.,\deE]*\d)\s*(\w*)[\s,;]*", re.I
)
# The colon matters: a synthetic jet is a real flow.
_SYNTHETIC = re.compile(r'["\s]*#\s*synthetic\s*:', re.I)


def recognises(path: Path, columns: Columns) -> bool:
    names = roles.names_in(columns)
    header = find_header(decoding.read_head(path), names)
    return header is not None and roles.names_positions(header.labels or [], names)


def read(path: Path, columns: Columns) -> Iterator[Table]:
    blocks = decoding.read_blocks(path)
    first = next(blocks)
    parse = _parser(path, first.text, roles.names_in(columns))
    if first.is_last:
        yield parse(first.text, 1)
        return

    def numbered(item: tuple[int, decoding.Block]) -> Table:
        at, block = item
        return replace(parse(block.text, block.line), block=at, read_up_to=block.read_up_to)

    yield from parallel_map(numbered, enumerate(chain([first], blocks)))


def parse_table(path: Path, content: bytes, names: Sequence[str]) -> Table:
    """`names` are those that the user gives for the positions, if any."""
    return _parser(path, content, names)(content, 1)


def _parser(path: Path, start: bytes, names: Sequence[str]) -> Callable[[bytes, int], Table]:
    """What reads any lines of the file that begins with `start`, given the number of the first."""
    lines = decoding.head_lines(start)
    header = find_header(lines, names)
    if header is None:
        if all(map(dialect.is_empty, lines)) and len(lines) < MAX_HEADER_LINES:
            return lambda _content, _line: Table(path, [], [])
        raise InputError(
            f"{path}: found no table of numbers, from line 1 to line {len(lines)}. "
            "The file is cut short, or is not in a format that can be read"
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
        _take_stated_time(table, preamble)
        if table.time is not None:
            _check_one_time(table, body, line - 1)
        table.synthetic = any(map(_SYNTHETIC.match, preamble))
        return table

    return parse


def _take_stated_time(table: Table, preamble: list[str]) -> None:
    """A line such as "# time = 0.1 s", or DualSPHysics' "TimeStep [s]" with its value below."""
    for line, below in zip(preamble, [*preamble[1:], ""], strict=False):
        if match := _STATED_TIME.fullmatch(line):
            value, unit = match[2], match[1] or match[3]
        elif match := re.match(r'[\s"]*timestep\s*\[s\][\s"]*?([;,\t])', line, re.I):
            value, unit = dialect.split(below, match[1])[0], "s"
        else:
            continue
        table.time = cells.number(value.replace(",", "."), ".")
        table.time_from = "the line above the header"
        table.units["time"] = units.standard(unit)


def _check_one_time(table: Table, body: bytes, lines_above: int) -> None:
    if any(map(roles.is_clock, table.labels)) or not has_comments(body):
        return
    for comment in re.finditer(rb"[#%/].*", body):
        if _STATED_TIME.fullmatch(comment[0].decode()):
            line = lines_above + decoding.line_at(body, comment.start())
            raise InputError(
                f"{table.path}, line {line}: states "
                "a second time. Put the times in a column, or each snapshot in a file of its own"
            )
