"""A pandas DataFrame as a raw table."""

from pathlib import Path

import numpy as np
import pandas as pd

from meshless_modes.readers import limits
from meshless_modes.readers.table import Table


def from_frame(path: Path, frame: pd.DataFrame) -> Table:
    """The columns, and then those levels of the index that have names of their own."""
    limits.check_columns(path, frame.shape[1])
    table = Table(path, [], [])
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    for name, column in [*frame.items(), *((n, frame.index.get_level_values(n)) for n in levels)]:
        label = "_".join(map(str, name)).strip("_") if isinstance(name, tuple) else str(name)
        table.add(label, _plain(pd.Series(column)))
    return table


def _plain(column: pd.Series) -> np.ndarray:
    """NumPy's own types, with NaN for what is missing. Lists of equal length become vectors."""
    if column.dtype.kind == "M":
        return pd.to_datetime(column, utc=True).dt.tz_localize(None).to_numpy()
    if (column.dtype.kind in "fiubm" and not column.hasnans) or column.dtype.kind == "m":
        return column.to_numpy()
    if column.dtype.kind in "fiub":
        return column.to_numpy(float, na_value=np.nan)
    cells = np.where(column.isna(), np.nan, column.to_numpy(object))
    if len(cells) and isinstance(cells[0], list | tuple | np.ndarray):
        try:
            vectors = np.array(cells.tolist(), float)
        except (ValueError, TypeError):
            vectors = cells
        return vectors if vectors.ndim == 2 else column.astype(str).to_numpy(object)
    return cells
