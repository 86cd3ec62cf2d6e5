"""Rows of text, or free-format numbers, into a raw table. Every fault is named by its line."""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from meshless_modes.readers.raw import cells, limits
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.text import decoding, dialect
from meshless_modes.readers.text.decoding import head_lines
from meshless_modes.readers.text.dialect import Dialect
from meshless_modes.support.errors import InputError

_COMMENT_LINES = re.compile(rf"^{dialect.COMMENT}.*".encode(), re.MULTILINE)
_REPEAT = re.compile(r"([0-9]{1,12})\*(.+)")


def dialect_of(body: bytes) -> Dialect:
    return dialect.sniff(head_lines(_without_comments(body).lstrip()))


def has_comments(body: bytes) -> bool:
    """Whether it may: a far quicker search than for the comments themselves."""
    return any(mark in body for mark in (b"#", b"%", b"/"))


def _without_comments(body: bytes) -> bytes:
    return _COMMENT_LINES.sub(b"", body) if has_comments(body) else body


def parse_rows(
    path: Path, body: bytes, first_line: int, labels: list[str] | None, form: Dialect | None = None
) -> Table:
    """The rows of `body`, which starts at `first_line` of the file, counted from 1.

    Without labels, the columns are called "column 0" and so on. `form` is that of earlier rows.
    """
    body = _without_comments(body)
    form = form or dialect_of(body)
    if form.separator != "," and b"." not in body:
        # The first rows may all be whole numbers, and say nothing of the decimal mark.
        form = replace(form, decimal="," if b"," in body else ".")
    labels = [f"column {at}" for at in range(form.width)] if labels is None else list(labels)
    limits.check_columns(path, max(len(labels), form.widest))
    if not labels or not body.strip():
        return Table(path, labels, [np.empty(0) for _ in labels], lines=np.empty(0, int))
    columns = _parse(path, body, first_line, form, len(labels))
    lines = np.arange(len(columns[0])) + first_line
    table = Table(path, labels, columns[: len(labels)], lines=lines, decimal=form.decimal)
    # The parser pads a short row with NaN, so rows that end in NaN are looked at again.
    suspect = pd.isna(table.columns[-1])
    if table.columns[-1].dtype == object:
        suspect |= np.array([not str(cell).strip() for cell in table.columns[-1]])
    for extra in columns[len(labels) :]:
        suspect |= ~pd.isna(extra)
    if suspect.any():
        kept = ~_blank_rows(table, body, form, np.flatnonzero(suspect))
        table.columns, table.lines = [column[kept] for column in table.columns], lines[kept]
    _check_last_number(table, body, form)
    return table


def _parse(path: Path, body: bytes, first_line: int, form: Dialect, width: int) -> list[np.ndarray]:
    """Columns with a row for each line, and at least one spare column to catch long rows."""
    n_lines = body.count(b"\n") + (not body.endswith(b"\n"))
    if columns := _read_csv(body, form, max(width, form.widest) + 1, n_lines):
        return columns
    widest = width
    for at, line in enumerate(body.decode().split("\n"), first_line):
        if line.count('"') % 2:
            raise InputError(f"{path}, line {at}: a quotation mark is not closed")
        if (count := len(dialect.filled(line, form.separator))) > width:
            raise InputError(_wrong_width(f"{path}, line {at}", count, width, form))
        widest = max(widest, len(dialect.split(line, form.separator)))
    limits.check_columns(path, widest)
    if columns := _read_csv(body, form, widest + 1, n_lines):
        return columns
    raise InputError(f"{path}: the rows from line {first_line} on are not a table")


def _read_csv(body: bytes, form: Dialect, width: int, n_lines: int) -> list[np.ndarray]:
    # A header of our own fixes the width, whatever the first row holds.
    header = form.separator.join(map(str, range(width))).encode() + b"\n"
    try:
        frame = pd.read_csv(
            io.BytesIO(header + body),
            sep=r"\s+" if form.separator == dialect.BLANKS else form.separator,
            decimal=form.decimal,
            skip_blank_lines=False,
            skipinitialspace=True,
            na_values=cells.MISSING,
            keep_default_na=False,
            low_memory=False,
        )
    except pd.errors.ParserError:
        return []
    return [column.to_numpy() for _, column in frame.items()] if len(frame) == n_lines else []


def _blank_rows(table: Table, body: bytes, form: Dialect, suspects: np.ndarray) -> np.ndarray:
    """A mask of the rows that are blank. A short or long row among the suspects is an error."""
    ends = np.flatnonzero(np.frombuffer(body, np.uint8) == ord("\n"))
    bounds = np.concatenate([[-1], ends, [len(body)]])
    blank = np.zeros(len(table), bool)
    width = len(table.labels)
    for row in suspects:
        line = body[bounds[row] + 1 : bounds[row + 1]].decode()
        if dialect.is_blank(line):
            blank[row] = True
            continue
        parts = dialect.split(line, form.separator)
        if len(parts) < width or any(parts[width:]):
            count = len(dialect.filled(line, form.separator))
            raise InputError(_wrong_width(table.place(row), count, width, form))
    return blank


def _wrong_width(place: str, count: int, width: int, form: Dialect) -> str:
    cause = "The row or the file is cut short" if count < width else "The row has cells to spare"
    if count == form.width < width:
        cause = "The rows are narrower than the header, or the file is cut short"
    if count > width and form.separator == ",":
        cause += ": if commas are also decimal marks, save the file with semicolons"
    return f"{place}: expected {width} values and found {count}. {cause}"


def _check_last_number(table: Table, body: bytes, form: Dialect) -> None:
    """Catch a file that is cut inside its last number, where all rows have equal decimals."""
    if body[-1:].isspace() or not len(table):
        return
    *before, last = body[-65536:].decode(errors="ignore").split("\n")[-200:]
    ends = [dialect.split(line, form.separator)[-1] for line in before[1:] if line.strip()]
    fractions = [cell.partition(form.decimal)[2] for cell in ends]
    lengths = {len(fraction) for fraction in fractions}
    # A written zero at the end shows that the digits are padded, and not equally many by chance.
    padded = len(ends) >= 5 and len(lengths) == 1 and any(f.endswith("0") for f in fractions)
    cell = dialect.split(last, form.separator)[-1] if last.strip() else ""
    is_short = len(cell.partition(form.decimal)[2]) < max(lengths, default=0)
    if padded and is_short and max(lengths) > 1 and re.fullmatch(r"[-+\d.,eE]*", cell):
        raise InputError(
            f"{table.place(len(table) - 1)}: the file ends in the middle of the number {cell!r}. "
            "If it is whole, end the line"
        )


def read_headerless(path: Path, labels: list[str] | None = None) -> Table:
    """The rows, below any title that someone has added."""
    content = decoding.read_text(path)
    lines = decoding.head_lines(content)
    start = next((at for at, line in enumerate(lines) if _is_row(line)), 0)
    return parse_rows(path, decoding.after_lines(content, start), start + 1, labels)


def _is_row(line: str) -> bool:
    """A lone number is a row that is cut short, and not a title."""
    return dialect.holds_numbers(line) or (not dialect.is_empty(line) and cells.is_number(line))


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
