"""Pieces of messages."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from lzma import LZMAError
from pathlib import Path
from zipfile import BadZipFile

from meshless_modes.support.errors import InputError

_DAMAGE: tuple[type[Exception], ...] = (OSError, EOFError, ValueError, LookupError, TypeError)
_DAMAGE += (AttributeError, OverflowError, RuntimeError, BadZipFile, zlib.error, LZMAError)


def some(items: Sequence[object], limit: int = 5) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(str(item)[:80] for item in items[:limit])
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit} more"


@contextmanager
def naming(path: Path, *faults: type[Exception]) -> Iterator[None]:
    """Put the file's name to any fault in reading it. `faults` are a library's own kinds."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None
    except (*_DAMAGE, *faults) as error:
        raise InputError(f"{path}: is damaged or cut short ({error})") from None


def require_extra(path: Path, files: str, module: str, extra: str, library: str = "") -> None:
    if not find_spec(module):
        raise InputError(
            f"{path}: {files} need the {library or module} library, which is the extra called "
            f"{extra}: pip install {library or module}"
        )


class Caution(str):
    """A note that is also a warning: the reading may well not be the one that is meant."""
