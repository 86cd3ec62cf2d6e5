"""Spreadsheets (xlsx, xls, xlsb, ods), through calamine. A sheet is read as its CSV would be."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path

from meshless_modes.readers.formats.table import has_positions, parse_table
from meshless_modes.readers.raw import archives, limits
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.series import in_order
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.raw.wording import Caution, some
from meshless_modes.readers.text import decoding
from meshless_modes.support.errors import InputError

_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)([0-9]{1,9})"')
BYTES_PER_CELL = 32


def recognises(path: Path, columns: Columns) -> bool:
    if archives.is_zip(path) and path.suffix.lower() != ".npz":
        return bool(_MEMBERS & set(archives.member_names(path)))
    return path.suffix.lower() == ".xls" and archives.read_start(path, 4) == b"\xd0\xcf\x11\xe0"


def read(path: Path, columns: Columns) -> Iterator[Table]:
    notes = _check_cells(path) if archives.is_zip(path) else []
    sheets, hidden = _sheets(path)
    chosen = [name for name in sheets if has_positions(decoding.head_lines(sheets[name]), columns)]
    chosen = [name for name in chosen if name not in hidden] or chosen or list(sheets)[:1]
    if others := [f"{n} (hidden)" if n in hidden else n for n in sheets if n not in chosen]:
        notes.append(f"Did not read the sheets {some(others)}.")
    numbers = in_order([Path(name) for name in chosen]) if len(chosen) > 1 else None
    for name in chosen:
        try:
            table = parse_table(path, sheets[name], columns)
        except InputError as error:
            raise InputError(str(error).replace(f"{path}", f"{path}, sheet {name!r}", 1)) from None
        table.notes += notes
        if numbers:  # Each sheet stands for a file.
            table.piece_of, at = path / name, numbers.paths.index(Path(name))
            table.frame = numbers.frames[at] if numbers.frames else None
        yield table


def _sheets(path: Path) -> tuple[dict[str, bytes], set[str]]:
    """Each sheet that is not empty, as text with a line for each row, and those that are hidden."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    sheets = {}
    try:
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            hidden = {s.name for s in book.sheets_metadata if s.visible != SheetVisibleEnum.Visible}
            for name in book.sheet_names:
                if rows := book.get_sheet_by_name(name).to_python(skip_empty_area=False):
                    sheets[name] = _as_text(rows)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the library is no Exception.
        raise InputError(f"{path}: is damaged, cut short or locked ({error})") from None
    return sheets, hidden


def _as_text(rows: list[list]) -> bytes:
    start = min((at for row in rows for at, cell in enumerate(row) if cell != ""), default=0)
    stream = io.StringIO()
    csv.writer(stream, delimiter=";", lineterminator="\n").writerows(
        [" ".join(cell.split()) if isinstance(cell, str) else cell for cell in row[start:]]
        for row in rows
    )
    return decoding.as_utf8(stream.getvalue().replace("\0", "").encode())


def _check_cells(path: Path) -> list[str]:
    """The library sets aside room for every cell up to the farthest, and shows hidden rows."""
    notes: list[str] = []
    with archives.open_zip(path) as archive:
        for name in archive.namelist():
            content = archive.read(name) if name.startswith(("xl/worksheets/", "content")) else b""
            if found := _CELL.findall(content):
                letters = max({column for column, _ in found}, key=lambda name: (len(name), name))
                width = sum((code - 64) * 26**at for at, code in enumerate(letters[::-1][:4]))
                limits.check_columns(path, width)
                height = max(int(row) for _, row in found)
                limits.check_unpacked(path, BYTES_PER_CELL * width * height, path.stat().st_size)
            if re.search(rb'row [^>]*(hidden="(1|true)"|visibility="(collapse|filter)")', content):
                notes = [
                    Caution("Some rows are hidden or filtered out, and are read all the same.")
                ]
    return notes
