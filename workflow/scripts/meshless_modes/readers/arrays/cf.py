"""What CF's conventions state: roles, signs, calendars, and rows that are stored end to end."""

import re
from typing import Any

import numpy as np

from meshless_modes.readers.arrays.axes import Array
from meshless_modes.readers.arrays.variables import attribute, stated_role
from meshless_modes.readers.raw import roles, units
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.raw.wording import Caution, some
from meshless_modes.support.errors import InputError

# The names of the tracks' lengths in drifter files and in 4D-PTV's.
_LENGTHS = ("rowsize", "l")
_USUAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian", "none")


def take_stated(
    table: Table, tree: dict[str, Any], clocks: list[str], columns: roles.Columns
) -> None:
    """Give the table the roles, the signs and the calendar that its arrays' attributes state."""
    nodes = {label: tree[label] for label in table.labels if label in tree}
    stated = {label: stated_role(node) for label, node in nodes.items()}
    keys = set(map(roles.key, table.labels))
    has_z = any(names[2] in keys for names in [roles.AXES, *roles.families_in(roles.AXES, keys)])
    for label, node in nodes.items():
        name, calendar = attribute(node, "standard_name"), attribute(node, "calendar").lower()
        way = attribute(node, "positive").lower()
        if way or name.startswith(("depth", "downward")):
            table.downward[label] = way != "up"
        if label in clocks and calendar not in _USUAL_CALENDARS:
            table.calendar = calendar
        is_length = units.split_label(label)[1] in units.METRES
        wanted = {"time": label in clocks, "z": is_length and not has_z}
        wanted["track"] = not roles.has_usual_name("track", table.labels)
        if wanted.get(role := stated[label] or ""):
            table.roles.setdefault(role, label)
    if not columns.keys() & {"u", "values"}:
        _take_velocity(table, {n: nodes[n] for n in nodes if stated[n] in roles.VELOCITY})


def _take_velocity(table: Table, nodes: dict[str, Any]) -> None:
    """That of the water, or one that is named like a velocity, before the wind."""
    winds = [n for n in nodes if re.search("wind|air", attribute(nodes[n], "standard_name"))]
    others = [label for label in table.labels if label not in winds]
    waters = [label for label in nodes if label not in winds]
    is_named = roles.has_usual_name("u", others)
    if winds and (waters or any(roles.is_measured(label, {}) for label in others)):
        table.notes.append(f"The wind, {some(winds)}, is not taken as the velocity.")
        winds = []
    elif winds and not roles.has_usual_name("u", winds):
        advice = "If the particles are in water, set u and v to none in columns"
        table.notes.append(Caution(f"The wind is taken as the velocity. {advice}."))
    for role in () if is_named else roles.VELOCITY:
        found = [label for label in waters or winds if stated_role(nodes[label]) == role]
        if len(found) > 1:
            raise InputError(
                f"{role} could be {' or '.join(map(repr, found))}. Choose one in columns"
            )
        if found:
            table.roles[role] = found[0]


def add_ragged(table: Table, arrays: dict[str, Array], rows: Array, clocks: list[str]) -> None:
    """Add what shorter arrays hold for each track or each time, if another tells whose rows are."""
    short = {
        label: one
        for label, one in arrays.items()
        if len(one.sizes) == 1 and one.sizes != rows.sizes
    }
    ticks = [] if any(arrays[label].sizes == rows.sizes for label in clocks) else clocks
    for label, array in arrays.items():
        if len(array.sizes) != 1 or array.node.dtype.kind not in "fiu" or label in clocks:
            continue
        if (dimension := attribute(array.node, "instance_dimension")) and label not in short:
            owners = np.nan_to_num(array.load(table.path)[:, 0], nan=-1).astype(np.int64)
            beside = {name: one for name, one in arrays.items() if one.names == (dimension,)}
            return _add_owned(table, label, owners, beside, list(arrays), ticks)
        if label not in short:
            continue
        beside = {name: one for name, one in short.items() if one.sizes == array.sizes}
        is_stated = attribute(array.node, "sample_dimension") or attribute(
            array.node, "ragged_row_count"
        )
        lengths = np.nan_to_num(array.load(table.path)[:, 0])
        if re.search("offset|start|indptr", roles.key(label)) and lengths[0] == 0 and not is_stated:
            lengths = (
                np.diff(lengths)
                if lengths[-1] == rows.sizes[0]
                else np.diff(lengths, append=rows.sizes[0])
            )
            beside = {name: one for name, one in short.items() if one.sizes == lengths.shape}
        if is_stated or roles.key(label) in _LENGTHS or beside.keys() & ticks:
            if lengths.sum() == rows.sizes[0] and lengths.min() >= 0 and not (lengths % 1).any():
                owners = np.repeat(np.arange(len(lengths)), lengths.astype(np.int64))
                return _add_owned(table, label, owners, beside, list(arrays), ticks)
            if is_stated:
                raise InputError(f"the lengths in {label!r} do not add up to {rows.sizes[0]} rows")
    return None


def _add_owned(
    table: Table,
    label: str,
    owners: np.ndarray,
    beside: dict[str, Array],
    labels: list[str],
    clocks: list[str],
) -> None:
    """owners: (n_rows,), the index in the arrays `beside` of each row's track or time, or -1."""
    has_ids = roles.has_usual_name("track", [n for n in labels if n != label and n not in beside])
    for name, array in beside.items():
        is_id = not has_ids and (
            stated_role(array.node) == "track" or roles.is_named("track", name)
        )
        is_wanted = is_id or name in clocks or roles.is_named("run", name)
        if is_wanted and owners.min() >= 0 and owners.max() < array.sizes[0]:
            table.add(name, array.load(table.path)[owners, 0])
            if is_id:
                table.roles["track"], has_ids = name, True
    if not has_ids and not beside.keys() & clocks:
        table.roles["track"] = f"tracks by {label}"
        table.add(f"tracks by {label}", owners)
