"""Text files, in whatever encoding they were saved, as UTF-8 with plain line ends."""

import codecs
from pathlib import Path

from meshless_modes.readers.limits import HEAD_BYTES, MAX_HEADER_LINES, check_bytes
from meshless_modes.support.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = {"\ufeff": "", "\u200b": "", "\u00a0": " ", "\u202f": " "}


def read_start(path: Path, n_bytes: int = HEAD_BYTES) -> bytes:
    with path.open("rb") as file:
        return file.read(n_bytes)


def read_head(path: Path) -> list[str]:
    """The first lines of a file, to recognise it by. A binary file has none."""
    start = read_start(path)
    if len(start) == HEAD_BYTES and not _wide_encoding(start):
        start = start[: max(start.rfind(b"\n"), start.rfind(b"\r")) + 1]
    text = as_utf8(start)
    return [] if b"\0" in text[:1024] else head_lines(text)


def read_text(path: Path) -> bytes:
    """The whole file. It stays in bytes, which is what the parser wants."""
    check_bytes(path, path.stat().st_size)
    start = as_utf8(read_start(path))
    if b"\0" in start[:1024]:
        raise InputError(
            f"{path}: is not text, nor a binary format that can be read. Save it as CSV"
        )
    if path.stat().st_size > HEAD_BYTES and b"\n" not in start:
        raise InputError(f"{path}, line 1: is longer than the limit of {HEAD_BYTES} bytes")
    text = start if path.stat().st_size <= HEAD_BYTES else as_utf8(path.read_bytes())
    if (at := text.find(b"\0")) >= 0:
        raise InputError(f"{path}, line {line_at(text, at)}: holds zero bytes, so it is damaged")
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
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.removesuffix(b"\x1a")  # the end-of-file mark of old Windows tools
