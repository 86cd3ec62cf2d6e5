"""Which column is what: by the user's word, then the format's, then the usual names."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from meshless_modes.readers.raw import dates, roles, units
from meshless_modes.readers.raw.roles import (
    ACCELERATION,
    AXES,
    NAMES,
    ROLES,
    VELOCITY,
    Columns,
    key,
    listed,
)
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.raw.wording import some
from meshless_modes.support.errors import InputError

_QUANTITIES = dict.fromkeys(AXES, "length") | dict.fromkeys(VELOCITY, "velocity") | {"time": "time"}
_UNCLEAR_FLAGS = re.compile("mask(ed)?|flags?|status|active|visible|visibility|hidden|deleted")
_PHASES = re.compile("phase(id)?|fluid|species|material|(p|particle)?type|kind|(group)?marker")
MOST_PHASES = 12


@dataclass(frozen=True)
class Roles:
    """What the columns of a record are, as its first table shows.

    labels, units: by role. The values that the user chose are "value 0" and so on.
    stated: the roles whose unit the files or the user gave, and not the format's custom.
    chosen: the roles that the user gave a column for, or said to do without.
    spare: the labels without a role.
    accelerations: labels by role. Unless the user chose them, a table may lack them.
    flag, phase: labels that may mask rows, or tell kinds of particle apart; or "".
    The others are as in `Table`.
    """

    labels: dict[str, str]
    units: dict[str, str]
    stated: set[str]
    chosen: set[str]
    spare: list[str]
    accelerations: dict[str, str]
    flag: str
    phase: str
    axes: str
    geographic: bool
    true_times: bool
    synthetic: bool

    @property
    def coordinates(self) -> list[str]:
        return [axis for axis in AXES if axis in self.labels]

    @property
    def values(self) -> list[str]:
        return [role for role in self.labels if role.startswith("value ")]

    @property
    def components(self) -> list[str]:
        """The roles of what is decomposed, or none if it has to come from the tracks."""
        return self.values or [role for role in VELOCITY if role in self.labels]

    def is_waived(self, role: str) -> bool:
        return role in self.chosen and role not in self.labels


def find_roles(
    table: Table, indices: dict[str, int], columns: Columns, given_units: Mapping[str, str]
) -> Roles:
    labels = {role: table.labels[index] for role, index in indices.items()}
    spare = [label for label in table.labels if label not in labels.values()]
    stated, found = units_of(table, labels, given_units)

    def named(names: re.Pattern[str], *settling: str) -> list[str]:
        is_settled = any(role in labels or role in columns for role in settling)
        return [] if is_settled else [label for label in spare if names.fullmatch(key(label))]

    counts = {label: len(pd.unique(table[label])) for label in named(_PHASES, "phase")}
    few = [label for label in counts if counts[label] <= MOST_PHASES]
    phase = labels.get("phase") or max(few, key=counts.__getitem__, default="")
    flags = named(_UNCLEAR_FLAGS, "valid", "invalid")
    flag = min(flags, key=lambda label: not key(label).startswith("mask"), default="")
    facts = (table.axes, table.geographic, table.true_times, table.synthetic)
    rates = {role: labels[role] for role in ACCELERATION if role in labels}
    if not {*columns, *table.roles} & {*ACCELERATION, "values"}:
        keys = {key(label): label for label in spare}
        usual = next(iter(roles.families_in(ACCELERATION, set(keys))), ACCELERATION)
        rates = {
            role: keys[name] for role, name in zip(ACCELERATION, usual, strict=True) if name in keys
        }
    return Roles(labels, found, stated, set(columns), spare, rates, flag, phase, *facts)


def units_of(
    table: Table, labels: dict[str, str], given_units: Mapping[str, str]
) -> tuple[set[str], dict[str, str]]:
    """The `stated` and the `units` of `Roles`."""
    stated, found = set(), {}
    for role in [*labels, "time"]:
        quantity = "value" if role.startswith("value ") else _QUANTITIES.get(role, "")
        label_unit = units.split_label(labels.get(role, ""))[1] if quantity else ""
        if unit := given_units.get(quantity) or ("s" if dates.since(label_unit) else label_unit):
            stated.add(role)
        found[role] = unit or table.units.get(quantity, "")
    return stated, found | ({"x": "m", "y": "m"} if table.geographic else {})


def assign(table: Table, columns: Columns) -> dict[str, int]:
    """The index of the column for each role."""
    values = [_find(table, "values", choice) for choice in listed(columns.get("values"))]
    given = {
        role: _find(table, role, listed(choice)[0])
        for role, choice in columns.items()
        if role != "values" and choice is not None
    }
    for role, index in given.items():
        if (other := next(r for r in given if given[r] == index)) != role:
            raise InputError(f"columns: {other} and {role} are both {table.labels[index]!r}")
    for role, label in table.roles.items():
        at = None if label is None else table.labels.index(label)
        if role not in columns and at not in given.values() and (role in AXES or at not in values):
            given |= {} if at is None else {role: at}
            columns = {**columns, role: label}
    free = {at: key(label) for at, label in enumerate(table.labels) if at not in given.values()}
    found = _vector(table, AXES, free, columns)
    found |= {} if values else _vector(table, VELOCITY, free, columns)
    free = {at: name for at, name in free.items() if at not in values}
    for role in NAMES:
        found |= {} if role in columns else _single(table, role, free)
    indices = {role: at for role, at in found.items() if role not in columns} | given
    if sum(axis in indices for axis in AXES) < 2:
        raise InputError(
            f"{table.path}: cannot tell which columns are the positions, among "
            f"{some(table.labels, 20)}. Give x, y and any others in columns, by name or by index"
        )
    indices = {r: indices[r] for r in ROLES if r in indices and not (values and r in VELOCITY)}
    return indices | {f"value {at}": index for at, index in enumerate(values)}


def _find(table: Table, role: str, choice: str | int) -> int:
    labels = table.labels
    if isinstance(choice, str):
        for spell in (str, lambda label: units.split_label(label)[0], key):
            if found := [at for at, label in enumerate(labels) if spell(label) == spell(choice)]:
                return _only(table, role, found)
    if re.fullmatch(r"-?[0-9]+", str(choice)) and -len(labels) <= int(choice) < len(labels):
        return int(choice) % len(labels)
    advice = ". For one of a column's codes, give that column as phase" if role == "fluid" else ""
    raise InputError(
        f"{table.path}: has no column {choice!r} for {role}. Its columns, counted from 0, are "
        f"{some(labels, 20)}{advice}"
    )


def _only(table: Table, role: str, found: list[int]) -> int:
    """The one that is meant, of columns with the same name."""
    # Brackets that hold no unit mark another quantity: Vx(prediction).
    remarks = {at: units.split_label(table.labels[at])[1] for at in found}
    if not all(remarks.values()):
        found = [at for at in found if not remarks[at] or units.is_known(remarks[at])]
    if not all(_is_copy(table, found[0], at) for at in found[1:]):
        options = " or ".join(f"{table.labels[at]!r} (index {at})" for at in found[:5])
        raise InputError(f"{table.path}: {role} could be {options}. Choose one in columns")
    return found[0]


def _is_copy(table: Table, first: int, other: int) -> bool:
    unit, other_unit = (units.split_label(table.labels[at])[1] for at in (first, other))
    one, another = (pd.Series(table.columns[at]) for at in (first, other))
    return unit == other_unit and one.equals(another)


def _vector(
    table: Table, vector: tuple[str, ...], free: dict[int, str], columns: Columns
) -> dict[str, int]:
    families = roles.families_in(vector, {key(label) for label in table.labels})
    chosen = {key(table.labels[at]) for at in range(len(table.labels)) if at not in free}
    if sum(columns.get(role) is not None for role in vector) >= 2:
        # The user's choice is completed only from the family that it is taken from.
        families = [family for family in families if chosen & set(family)]
    elif vector == AXES and AXES in families:
        # Beside x and y, the columns x0 and x1 are more likely a box or a start than positions.
        families = [family for family in families if family[0] != "x0"]
    found = {}
    for at, role in enumerate(vector):
        names = {family[at] for family in families}
        options = [index for index, name in free.items() if name in names]
        if options and role not in columns:
            found[role] = _only(table, role, options)
    return found


def _single(table: Table, role: str, free: dict[int, str]) -> dict[str, int]:
    for names in NAMES[role]:
        options = [at for at, name in free.items() if name in names.split()]
        if role == "time" and names == "t":
            # T is a temperature if its unit says so, or if there is also a t.
            parts = {at: units.split_label(table.labels[at]) for at in options}
            options = [at for at in options if parts[at][0] == "t"] or [
                at for at in options if not parts[at][1] or roles.is_clock(table.labels[at])
            ]
        if options:
            return {role: _only(table, role, options)}
    return {}
