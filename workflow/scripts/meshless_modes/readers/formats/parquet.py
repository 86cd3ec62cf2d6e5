"""Parquet tables, through pyarrow."""

from collections.abc import Iterator
from pathlib import Path

from meshless_modes.readers import limits
from meshless_modes.readers.archives import on_disk, read_start
from meshless_modes.readers.frames import from_frame
from meshless_modes.readers.roles import Columns
from meshless_modes.readers.table import Table
from meshless_modes.readers.wording import missing_extra
from meshless_modes.support.errors import InputError


def recognises(path: Path, columns: Columns) -> bool:
    return read_start(path, 4) == b"PAR1"


def read(path: Path, columns: Columns) -> Iterator[Table]:
    try:
        import pyarrow
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise InputError(missing_extra(path, "Parquet files", "pyarrow", "parquet")) from None
    try:
        with on_disk(path) as unpacked, ParquetFile(unpacked) as file:
            limits.check_bytes(path, 8 * file.metadata.num_rows * file.metadata.num_columns)
            frame = file.read(use_pandas_metadata=True).to_pandas()
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is damaged or cut short ({error})") from None
    yield from_frame(path, frame)
