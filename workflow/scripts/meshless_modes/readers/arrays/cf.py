"""What CF's conventions state: roles, signs, calendars, and rows that are stored end to end."""

import re
from typing import Any

import numpy as np

from meshless_modes.readers.arrays.axes import Array
from meshless_modes.readers.arrays.variables import attribute, attributes, stated_role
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
    lists = {label: array for label, array in arrays.items() if len(array.sizes) == 1}
    ticks = [] if any(arrays[label].sizes == rows.sizes for label in clocks) else clocks
    for label in [n for n in lists if n not in clocks and lists[n].node.dtype.kind in "fiu"]:
        if (found := _owners(table, label, lists, rows.sizes[0], ticks)) is not None:
            break
    else:
        return
    owners, beside = found
    has_ids = roles.has_usual_name("track", [n for n in arrays if n not in (label, *beside)])
    for name in beside if owners.min() >= 0 else ():
        is_id = stated_role(lists[name].node) == "track" or roles.is_named("track", name)
        is_wanted = (is_id and not has_ids) or name in ticks or roles.is_named("run", name)
        if is_wanted and owners.max() < lists[name].sizes[0]:
            table.add(name, lists[name].load(table.path)[owners, 0])
            if is_id:
                table.roles["track"], has_ids = name, True
    if not has_ids and set(beside).isdisjoint(ticks):
        table.roles["track"] = f"tracks by {label}"
        table.add(f"tracks by {label}", owners)


def _owners(
    table: Table, label: str, lists: dict[str, Array], n_rows: int, clocks: list[str]
) -> tuple[np.ndarray, list[str]] | None:
    """Each row's index in some short arrays, or -1, and their labels, if this array tells it."""
    array = lists[label]
    if array.sizes == (n_rows,):
        if not (dimension := attribute(array.node, "instance_dimension")):
            return None
        owners = np.nan_to_num(array.load(table.path)[:, 0], nan=-1).astype(np.int64)
        return owners, [name for name in lists if lists[name].names == (dimension,)]
    is_stated = attributes(array.node).keys() & {"sample_dimension", "ragged_row_count"}
    lengths = np.nan_to_num(array.load(table.path)[:, 0])
    if re.search("offset|start|indptr", roles.key(label)) and lengths.size and not is_stated:
        lengths = np.diff(lengths if lengths[-1] == n_rows else np.append(lengths, n_rows))
    beside = [name for name in lists if lists[name].sizes == lengths.shape]
    if not (is_stated or roles.key(label) in _LENGTHS or set(beside) & set(clocks)):
        return None
    if lengths.sum() == n_rows and lengths.min() >= 0 and not (lengths % 1).any():
        return np.repeat(np.arange(len(lengths)), lengths.astype(np.int64)), beside
    if is_stated:
        raise InputError(f"the lengths in {label!r} do not add up to {n_rows} rows")
    return None
