"""Parquet tables, through pyarrow."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from meshless_modes.readers.raw import limits
from meshless_modes.readers.raw.archives import on_disk, read_start
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.table import Table, from_frame
from meshless_modes.readers.raw.wording import naming, require_extra

BLOCK_ROWS = 2**18


def recognises(path: Path, columns: Columns) -> bool:
    return read_start(path, 4) == b"PAR1"


def read(path: Path, columns: Columns) -> Iterator[Table]:
    require_extra(path, "Parquet files", "pyarrow", "parquet")
    import pyarrow
    from pyarrow.parquet import ParquetFile

    with naming(path, pyarrow.ArrowException), on_disk(path) as plain, ParquetFile(plain) as file:
        n_rows, size = file.metadata.num_rows, path.stat().st_size
        limits.check_bytes(path, 8 * min(n_rows, BLOCK_ROWS) * file.metadata.num_columns)
        if n_rows <= BLOCK_ROWS:
            yield from_frame(path, file.read(use_pandas_metadata=True).flatten().to_pandas())
            return
        for at, batch in enumerate(file.iter_batches(BLOCK_ROWS, use_pandas_metadata=True)):
            frame = pyarrow.Table.from_batches([batch]).flatten().to_pandas()
            table = from_frame(path, _with_index(frame, file.schema_arrow, at * BLOCK_ROWS))
            table.block, table.first_row = at, at * BLOCK_ROWS
            table.read_up_to = size * (table.first_row + len(table)) // n_rows
            yield table


def _with_index(frame: pd.DataFrame, schema: Any, first_row: int) -> pd.DataFrame:
    """pandas stores an index that counts evenly as a range, which pyarrow drops from a batch."""
    for index in (schema.pandas_metadata or {}).get("index_columns", []):
        if isinstance(index, dict) and index["name"] is not None:
            steps = first_row + np.arange(len(frame))
            frame.index = pd.Index(index["start"] + index["step"] * steps, name=index["name"])
    return frame
