"""Tracks stored end to end, beside shorter arrays with a value for each track."""

import numpy as np

from meshless_modes.readers.arrays.axes import Array
from meshless_modes.readers.arrays.variables import attributes, stated_role, text_of
from meshless_modes.readers.raw import roles
from meshless_modes.readers.raw.table import Table
from meshless_modes.support.errors import InputError

# The names of the tracks' lengths in drifter files and in 4D-PTV's.
_LENGTHS = ("rowsize", "l")


def add_track_arrays(table: Table, arrays: dict[str, Array], rows: Array) -> None:
    """Add the ids and runs of the tracks, if an array gives their lengths or each row's track."""
    for label, array in arrays.items():
        if len(array.sizes) != 1 or array.node.dtype.kind not in "fiu":
            continue
        stated = attributes(array.node)
        if (name := text_of(stated.get("instance_dimension"))) and label in table.labels:
            owners = np.nan_to_num(array.load(table.path)[:, 0], nan=-1).astype(np.int64)
            _add(table, label, owners, {n: a for n, a in arrays.items() if a.names == (name,)})
            return
        if label not in table.labels and (
            "sample_dimension" in stated or roles.key(label) in _LENGTHS
        ):
            lengths = np.nan_to_num(array.load(table.path)[:, 0])
            if lengths.sum() == rows.sizes[0] and lengths.min() >= 0 and not (lengths % 1).any():
                owners = np.repeat(np.arange(len(lengths)), lengths.astype(np.int64))
                _add(
                    table,
                    label,
                    owners,
                    {n: a for n, a in arrays.items() if a.sizes == array.sizes},
                )
                return
            if "sample_dimension" in stated:
                raise InputError(f"the lengths in {label!r} do not add up to {rows.sizes[0]} rows")


def _add(table: Table, label: str, owners: np.ndarray, of_tracks: dict[str, Array]) -> None:
    """owners: (n_rows,), the index of each row's track, or -1."""
    has_ids = roles.has_usual_name("track", [name for name in table.labels if name != label])
    for name, array in of_tracks.items():
        is_id = stated_role(array.node) == "track" or roles.is_named("track", name)
        if (is_id and not has_ids) or roles.is_named("run", name):
            if owners.min() < 0 or owners.max() >= array.sizes[0]:
                continue
            table.add(name, array.load(table.path)[owners, 0])
            if is_id:
                table.roles["track"], has_ids = name, True
    if not has_ids:
        table.roles["track"] = f"tracks by {label}"
        table.add(f"tracks by {label}", owners)
