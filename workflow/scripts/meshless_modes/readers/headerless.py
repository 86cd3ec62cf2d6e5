"""Text files whose format fixes their columns, so that they have no header."""

from pathlib import Path

from meshless_modes.readers import cells, dialect, text
from meshless_modes.readers.rows import parse_rows
from meshless_modes.readers.table import Table


def read_headerless(path: Path, labels: list[str] | None = None) -> Table:
    """The rows, below any title that someone has added."""
    content = text.read_text(path)
    lines = text.head_lines(content)
    start = next((at for at, line in enumerate(lines) if _is_row(line)), 0)
    return parse_rows(path, text.after_lines(content, start), start + 1, labels)


def _is_row(line: str) -> bool:
    """A lone number is a row that is cut short, and not a title."""
    return dialect.holds_numbers(line) or (not dialect.is_empty(line) and cells.is_number(line))
