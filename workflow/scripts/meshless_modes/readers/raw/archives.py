"""Compressed files and zip archives, unpacked only up to a limit."""

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from shutil import disk_usage
from tempfile import TemporaryDirectory
from typing import Any

from meshless_modes.readers.raw import limits
from meshless_modes.readers.raw.wording import naming
from meshless_modes.support.errors import InputError

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b\x08": gzip.open, b"\xfd7zXZ\0": lzma.open}
_OPENERS |= {b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)}
_CHUNK = 2**22


def _opener(start: bytes) -> Any:
    return next((opener for mark, opener in _OPENERS.items() if start.startswith(mark)), None)


def _raw_start(path: Path, n_bytes: int = 16) -> bytes:
    with path.open("rb") as file:
        return file.read(n_bytes)


def read_start(path: Path, n_bytes: int = limits.HEAD_BYTES) -> bytes:
    """The first bytes of what a file holds, be it compressed or not."""
    start = _raw_start(path, max(n_bytes, 16))
    if not (opener := _opener(start)):
        return start[:n_bytes]
    with naming(path), opener(path) as file:
        return file.read(n_bytes)


def chunks(path: Path, size: int = _CHUNK) -> Iterator[tuple[bytes, int]]:
    """What a file holds, be it compressed or not, each chunk with how far into the file it ends."""
    opener, unpacked = _opener(_raw_start(path)), 0
    with path.open("rb") as raw, naming(path), opener(raw) if opener else raw as file:
        while chunk := file.read(size):
            unpacked += len(chunk)
            limits.check_unpacked(path, unpacked, raw.tell())
            yield chunk, raw.tell()


def _held_chunks(path: Path) -> Iterator[bytes]:
    """For a reader that will hold them all."""
    size = 0
    for chunk, _ in chunks(path):
        size += len(chunk)
        limits.check_bytes(path, size)
        yield chunk


def read_bytes(path: Path) -> bytes:
    """All that a file holds."""
    limits.check_bytes(path, path.stat().st_size)
    return b"".join(_held_chunks(path)) if _opener(_raw_start(path)) else path.read_bytes()


@contextmanager
def on_disk(path: Path) -> Iterator[Path]:
    """The file, or an unpacked copy of it for a library that wants a name."""
    if not _opener(_raw_start(path)):
        yield path
        return
    with TemporaryDirectory() as folder:
        copy = Path(folder, path.stem)
        with copy.open("wb") as file:
            file.writelines(_held_chunks(path))
        yield copy


def is_zip(path: Path) -> bool:
    """Workbooks and npz files are zip archives too."""
    return path.is_file() and _raw_start(path).startswith(b"PK\x03\x04")


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    """A member never yields more than the size that it declares, so that is what is checked."""
    with naming(path), zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        limits.check_unpacked(path, size, path.stat().st_size)
        yield archive


def member_names(path: Path) -> list[str]:
    with naming(path), zipfile.ZipFile(path) as archive:
        return archive.namelist()


def unzip(path: Path, folder: Path) -> list[Path]:
    """Unpack into `folder`, whatever place the members name, and list the files."""
    folder.mkdir(parents=True, exist_ok=True)
    with open_zip(path) as archive:
        members = [one for one in archive.infolist() if not re.search("^__MACOSX|/$", one.filename)]
        if not members or len(members) > limits.MAX_FILES:
            raise InputError(f"{path}: must hold from 1 to {limits.MAX_FILES} files")
        if sum(member.file_size for member in members) > disk_usage(folder).free:
            raise InputError(f"{path}: there is no room to unpack it in the temporary folder")
        try:
            return [Path(archive.extract(member, folder)) for member in members]
        except RuntimeError as error:  # a password, or a method that Python lacks
            raise InputError(f"{path}: cannot be unpacked ({error}). Unpack it first") from None
