"""Files that are never seen half written, and folders that one run writes at a time."""

import errno
import json
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from meshless_modes.support.errors import InputError

PathName = str | PathLike[str]
# A full disk, a spent quota and a limit on the size of a file.
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# How the name of a file starts until it is complete.
PARTIAL = ".partial."


@contextmanager
def written_whole(path: PathName) -> Iterator[Path]:
    """Yield a scratch path with the same suffix. It takes the name `path` only on success."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    # A fixed name, so that a resumed run overwrites what a killed one left.
    scratch = target.with_name(f"{PARTIAL}{target.name}")
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        # A failed write names no file, or else the scratch one.
        if error.errno in NO_ROOM:
            raise OSError(error.errno, error.strerror, str(target)) from None
        raise
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: PathName, text: str) -> None:
    with written_whole(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: PathName, content: Any) -> None:
    write_text(path, json.dumps(content, indent=2) + "\n")


def read_json(path: PathName) -> Any:
    return json.loads(Path(path).read_text(encoding="utf-8"))


def read_yaml(path: PathName) -> Any:
    """A user's YAML or JSON file, as plain data.

    It may be UTF-8, UTF-16 or UTF-32. Its comments may be in any code page.
    """
    import yaml

    content = Path(path).read_bytes()
    # YAML and JSON tell these encodings apart in the same way.
    encoding = json.detect_encoding(content)
    text = content.decode(encoding, errors="replace")
    try:
        data = _parse_yaml(text)
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not YAML or JSON: {' '.join(str(error).split())}") from None
    # A guess at the code page of a path or a name could pick another file or column.
    if garbled := re.search(r"[^'\"]*\ufffd[^'\"]*", repr(data)):
        raise InputError(
            f"{path}: {garbled[0]!r} is not {encoding.upper()}: save the file as UTF-8"
        )
    return data


def _parse_yaml(text: str) -> Any:
    import yaml

    with suppress(ValueError):
        return json.loads(text)
    with suppress(yaml.YAMLError):
        return yaml.safe_load(text)
    # People indent with tabs, which YAML forbids.
    return yaml.safe_load(text.replace("\t", " "))


def check_writable(folder: Path) -> None:
    """Make `folder` and try it out, so that no long run ends with nowhere to write."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot write to this folder: {error.strerror}") from None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make `folder`, and keep other runs out of it.

    The system frees the lock of a killed run. Where the file system has no locks, the presence of
    the file is the lock, and only a run on the same machine can tell that its holder has died.
    """
    from filelock import FileLock, SoftFileLock, Timeout

    check_writable(folder)
    file, has_locks = folder.absolute() / ".lock", _has_locks(folder)
    lock = (FileLock if has_locks else SoftFileLock)(file, timeout=0, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        advice = "let it finish" if has_locks else f"let it finish, or delete {file} if it has died"
        raise InputError(f"another run is writing to {folder}: {advice}") from None
    try:
        yield
    finally:
        if has_locks:
            with suppress(OSError):
                file.unlink()
        lock.release()


def _has_locks(folder: Path) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    with TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def in_plain_words(error: Exception) -> str:
    """What to tell a user of a failure that is no fault of the code."""
    if isinstance(error, MemoryError):
        return "out of memory: use fewer snapshots or particles"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
