"""Text files, in whatever encoding they were saved, as UTF-8 with plain line ends."""

import codecs
import re
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from meshless_modes.readers.raw.archives import chunks, read_bytes, read_start
from meshless_modes.readers.raw.limits import HEAD_BYTES, MAX_HEADER_LINES, check_bytes
from meshless_modes.readers.text.dialect import holds_numbers
from meshless_modes.support.errors import InputError

BLOCK_BYTES = 2**23
CELL_LINES = 50
_QUOTED = re.compile(rb'(?<![^,;\t|\n ])"(?:[^"]|"")*+"(?![^,;\t|\n ])')
_MARKS = dict.fromkeys([codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE], "utf-32")
_MARKS |= dict.fromkeys([codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE], "utf-16")
_INVISIBLE = {"\ufeff": "", "\u200b": "", "\u00a0": " ", "\u202f": " "}
# ParaView writes the numbers of an array of bytes into a CSV file as they are.
_PARAVIEW = re.compile(rb"Points[:_]0")
_RAW_BYTE = re.compile(rb"(?<=[,\n])[\0-\x08\x0b\x0c\x0e-\x1f](?=[,\r\n])|(?<=,)[\t\n\r](?=,)")
# What some files that are not read start with, and the way to one that is.
_FOREIGN = {
    rb"#!TDV|#!SZPLT": "binary Tecplot. Export it from Tecplot as text",
    rb"#FileJBD": "DualSPHysics' own binary format. Convert it with PartVTK",
    rb"II\*\0|MM\0\*|\x89PNG|\xff\xd8\xff": "an image. Track its particles first, as with trackpy",
    rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|.{257}ustar": "an archive. Unpack it first",
    rb"PK\x03\x04": "a zip archive among other files. Give it by itself, or unpack it",
    rb"\x80[\x02-\x05]": "a pickle, which could run code. Load it in Python and pass the table",
}


def read_head(path: Path) -> list[str]:
    """The first lines of a file, to recognise it by. A binary file has none."""
    start = read_start(path)
    if len(start) == HEAD_BYTES and not _wide_encoding(start):
        start = start[: max(start.rfind(b"\n"), start.rfind(b"\r")) + 1]
    text = as_utf8(start)
    return [] if b"\0" in text[:1024] else head_lines(text)


class Block(NamedTuple):
    """Whole lines, the number of the first from 1, and how many bytes of the file are then read."""

    text: bytes
    line: int
    read_up_to: int
    is_last: bool


def read_text(path: Path, *, any_length: bool = False) -> bytes:
    """The whole file. It stays in bytes, which is what the parser wants.

    any_length: the format puts no limit on its first line.
    """
    return _whole(path, _checked_start(path, any_length))


def read_blocks(path: Path) -> Iterator[Block]:
    """`read_text`, in one block or in several of about `BLOCK_BYTES`."""
    raw = _checked_start(path, False)
    # In these, a byte that looks like a line end need not be one.
    if len(raw) < HEAD_BYTES or _wide_encoding(raw) or _PARAVIEW.search(raw, 0, 4096):
        yield Block(_whole(path, raw), 1, path.stat().st_size, True)
        return
    held, line, read_up_to = b"", 1, 0
    for chunk, reached in chunks(path, BLOCK_BYTES):
        # A short chunk joins the last block, where a cut number shows by the lines above it.
        if len(chunk) == BLOCK_BYTES and (end := _last_row_end(held)):
            text = _checked(path, as_utf8(held[:end]), line)
            yield Block(text, line, read_up_to, False)
            held, line = held[end:], line + text.count(b"\n")
        held, read_up_to = held + chunk, reached
        check_bytes(path, len(held))
    yield Block(_checked(path, as_utf8(held), line), line, read_up_to, True)


def _last_row_end(text: bytes) -> int:
    """Just after the last line end that is in no quoted cell, or 0."""
    end = text.rfind(b"\n")
    for _ in takewhile(bool, _open_quotes(text)[:-CELL_LINES:-1]):
        end = text.rfind(b"\n", 0, end)
    return end + 1


def _whole(path: Path, start: bytes) -> bytes:
    return _checked(path, as_utf8(start if len(start) < HEAD_BYTES else read_bytes(path)), 1)


def _checked_start(path: Path, any_length: bool) -> bytes:
    raw = read_start(path)
    start = as_utf8(raw)
    if b"\0" in start[:1024]:
        kinds = (kind for mark, kind in _FOREIGN.items() if re.match(mark, raw, re.S))
        other = "not text, nor a binary format that can be read. Save it as CSV"
        raise InputError(f"{path}: is {next(kinds, other)}")
    if len(raw) == HEAD_BYTES and b"\n" not in start and not any_length:
        raise InputError(f"{path}, line 1: is longer than the limit of {HEAD_BYTES} bytes")
    return raw


def _checked(path: Path, text: bytes, first_line: int) -> bytes:
    if (at := text.find(b"\0")) >= 0:
        line = first_line - 1 + line_at(text, at)
        raise InputError(f"{path}, line {line}: holds zero bytes, so it is damaged")
    return text


def head_lines(text: bytes) -> list[str]:
    lines = text[:HEAD_BYTES].split(b"\n", MAX_HEADER_LINES)
    whole = len(text) <= HEAD_BYTES and len(lines) <= MAX_HEADER_LINES
    return [line.decode() for line in (lines if whole else lines[:-1])]


def after_lines(text: bytes, count: int) -> bytes:
    """What follows the first `count` lines."""
    parts = text.split(b"\n", count)
    return parts[count] if len(parts) > count else b""


def line_at(text: bytes, offset: int) -> int:
    return text.count(b"\n", 0, offset) + 1


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = data[0:200:2], data[1:200:2]
    for high, low, encoding in [(odd, even, "utf-16-le"), (even, odd, "utf-16-be")]:
        if high.count(0) > 0.7 * len(high) and 0 not in low:
            return encoding
    return None


def as_utf8(data: bytes) -> bytes:
    """Text in any usual encoding as UTF-8, with plain line ends and no invisible characters."""
    if (encoding := _wide_encoding(data)) or not data.isascii():
        try:
            text = data.decode(encoding or "utf-8", "replace" if encoding else "strict")
        except UnicodeDecodeError:
            # Code pages agree on digits and separators, so a wrong guess can only garble a name.
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
        for character, plain in _INVISIBLE.items():
            text = text.replace(character, plain)
        data = text.encode()
    if _PARAVIEW.search(data, 0, 4096):
        data = _RAW_BYTE.sub(lambda byte: b"%d" % ord(byte[0]), data)
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of old Windows tools
    return _with_cells_joined(data) if _open_quotes(data).any() else data


def _open_quotes(text: bytes) -> np.ndarray:
    """For each line end, whether it is within quotation marks."""
    codes = np.frombuffer(text if b'"' in text else b"", np.uint8)
    quotes, ends = (np.flatnonzero(codes == ord(mark)) for mark in '"\n')
    return np.searchsorted(quotes, ends) % 2 == 1


def _with_cells_joined(text: bytes) -> bytes:
    """A row whose quoted cells hold line ends on one line, and blank lines in place of the rest."""

    def marked(cell: re.Match[bytes]) -> bytes:
        # Rows of numbers between two stray marks are no text of a cell.
        lines = cell[0].decode().split("\n")
        is_text = len(lines) <= CELL_LINES and not any(map(holds_numbers, lines[1:]))
        return cell[0].replace(b"\n", b"\r") if is_text else cell[0]

    lines = _QUOTED.sub(marked, text).split(b"\n")
    return b"\n".join(line.replace(b"\r", b" ") + b"\n" * line.count(b"\r") for line in lines)
