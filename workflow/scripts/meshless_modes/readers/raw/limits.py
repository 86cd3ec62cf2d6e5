"""Sizes far beyond real use, which are refused before any long work."""

from pathlib import Path

from meshless_modes.support.checkpoints import Store
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import require_memory

MAX_FILES = 1_000_000
MAX_FILE_BYTES = 100 * 10**9
MAX_ROWS = 2 * 10**9
MAX_COLUMNS = 2000
MAX_HEADER_LINES = 500
# A text file is recognised from this much of its start, so a longer line is refused.
HEAD_BYTES = 2**18
# An archive may unpack to this many bytes, and so many times its size on top. Numbers pack 3 to 1.
UNPACKED_BYTES = 10**8
UNPACKED_RATIO = 100

# Peak memory for each byte of a file that is parsed whole.
COPIES_OF_A_FILE = 4
# A row is held as read, then as sorted, and then in the result, be it in memory or on disk.
BYTES_PER_ROW = 200
# A velocity draws on two snapshots each way, and whether a step is a jump on two more.
HALO = 4

_ADVICE = "read a part of the record, or split it into a file for each frame"


def check_size(path: Path, n_bytes: float) -> None:
    if n_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: holds {n_bytes / 1e9:.0f} GB, and the limit for one file is "
            f"{MAX_FILE_BYTES / 1e9:.0f} GB: {_ADVICE}"
        )


def check_bytes(path: Path, n_bytes: float) -> None:
    """Refuse a file, or the arrays that it says it holds, if too large to read whole."""
    check_size(path, n_bytes)
    require_memory(COPIES_OF_A_FILE * n_bytes, f"reading {path}", _ADVICE)


def check_unpacked(path: Path, n_bytes: int, n_packed: int) -> None:
    if n_bytes > UNPACKED_BYTES + UNPACKED_RATIO * n_packed:
        raise InputError(
            f"{path}: unpacks past the limit of {UNPACKED_BYTES / 1e6:.0f} MB plus "
            f"{UNPACKED_RATIO} times its size. If it is what you expect, unpack it first"
        )


def check_rows(path: Path, n_rows: float, store: Store, n_held: int = 0) -> None:
    """Refuse a record that is expected to hold so many rows. `path` is one of its files."""
    if n_rows > MAX_ROWS:
        raise InputError(
            f"{path}: the record holds about {n_rows:.2g} rows, and the limit is "
            f"{MAX_ROWS:.0e}: read fewer frames at a time"
        )
    n_bytes = BYTES_PER_ROW * (n_rows - n_held / 3)
    store.require_room(n_bytes, f"reading the {n_rows:.2g} rows of {path}")


def check_columns(path: Path, n_columns: int) -> None:
    if n_columns > MAX_COLUMNS:
        raise InputError(
            f"{path}: has {n_columns} columns, and the limit is {MAX_COLUMNS}: "
            "a table has one row for each particle at each time"
        )
