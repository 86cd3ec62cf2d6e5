"""Data in memory as raw tables: DataFrames, xarray Datasets and dicts of arrays."""

from collections.abc import Mapping
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from meshless_modes.readers.arrays.containers import MAX_DEPTH
from meshless_modes.readers.arrays.trees import tables_in
from meshless_modes.readers.arrays.variables import is_array, labelled, tree_of
from meshless_modes.readers.raw.roles import Columns
from meshless_modes.readers.raw.series import Series
from meshless_modes.readers.raw.table import Table, from_frame
from meshless_modes.readers.raw.wording import naming


def items_of(source: Any) -> list[Any]:
    """The source as a list, if all of it is in memory."""
    items = list(source) if isinstance(source, list | tuple) else [source]
    return items if all(isinstance(item, pd.DataFrame | Mapping) for item in items) else []


def tables_of(items: list[Any], columns: Columns) -> tuple[list[Table], list[Series]]:
    """Each item stands for a file, so several are frames, segments of a run, or runs."""
    paths = [
        Path(f"the {type(item).__name__}" if len(items) == 1 else f"item {at}")
        for at, item in enumerate(items)
    ]
    tables = []
    for path, item in zip(paths, items, strict=True):
        with naming(path):
            if isinstance(item, pd.DataFrame):
                tables.append(from_frame(path, item))
            else:
                tree = tree_of(item) if hasattr(item, "variables") else _tree(item, 0)
                tables += tables_in(path, tree, columns)
    return tables, [Series(paths, range(len(paths)), numbered_by="the order given")]


def _tree(node: Any, depth: int) -> Any:
    """Lists become arrays, unless they hold an array for each snapshot or track."""
    if isinstance(node, Mapping) and depth < MAX_DEPTH:
        return {labelled(str(name), item): _tree(item, depth + 1) for name, item in node.items()}
    if isinstance(node, np.ndarray) and node.dtype == object and node.ndim == 1:
        node = list(node)
    if isinstance(node, list | tuple) and node and not np.isscalar(node[0]) and depth < MAX_DEPTH:
        items = [_tree(item, depth + 1) for item in node]
        alike = all(map(is_array, items)) and len({item.shape for item in items}) == 1
        return np.array(items) if alike and items[0].ndim < 2 else items
    if is_array(node) and not isinstance(node, pd.Series | pd.Index):
        return node
    if isinstance(node, list | tuple | range | pd.Series | pd.Index):
        return from_frame(Path(), pd.DataFrame({"": list(node)})).columns[0]
    return np.asarray(node) if np.isscalar(node) else None


def checksum(tables: list[Table]) -> str:
    """What changes if the data does."""
    found = sha256()
    for table in tables:
        found.update(repr(replace(table, columns=[], transposed=None)).encode())
        for column in table.columns:
            found.update(pd.util.hash_array(column, categorize=False).tobytes())
    return found.hexdigest()
