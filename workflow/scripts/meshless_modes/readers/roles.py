"""Which column is what: from the names that are usual, or from what the user says."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from numbers import Integral

import pandas as pd

from meshless_modes.readers import units
from meshless_modes.readers.table import Table
from meshless_modes.readers.wording import some
from meshless_modes.support.errors import InputError, check_choice

Choice = str | int | None
Columns = Mapping[str, Choice | Sequence[str | int]]

AXES = ("x", "y", "z")
VELOCITY = ("u", "v", "w")


def _families(stems: str) -> list[tuple[str, ...]]:
    """The ways to name three components: "posx", "xpos", "pos0" and "pos1" onwards."""
    return [
        tuple(pattern.format(stem, mark) for mark in marks)
        for stem in stems.split()
        for pattern, marks in [("{}{}", "xyz"), ("{1}{0}", "xyz"), ("{}{}", "012"), ("{}{}", "123")]
    ]


_VECTORS: dict[tuple[str, ...], list[tuple[str, ...]]] = {
    AXES: [
        AXES,
        *_families("pos position positions world point points coord coords coordinate coordinates"),
        ("x0", "x1", "x2"),
        ("xyz0", "xyz1", "xyz2"),
        ("xy0", "xy1", "xy2"),
    ],
    VELOCITY: [
        VELOCITY,
        *_families("v u vel velocity velocities"),
        ("velocityu", "velocityv", "velocityw"),
        ("uvelocity", "vvelocity", "wvelocity"),
        ("uvw0", "uvw1", "uvw2"),
        ("uv0", "uv1", "uv2"),
    ],
}
# For each role, names in falling order of how sure they are.
_NAMES = {
    "time": ["time times timestamp solutiontime timevalue", "t"],
    "frame": [
        "frame frames frameid frameno framenr framenum framenumber frameindex frameidx",
        "snapshot step timestep",
    ],
    "track": [
        "track tracks trackid trackids trackno tracknumber traj trajid trajectory trajectoryid",
        "particle particleid particleids idp",
        "id ids pid",
        "ntrack ntraj drifter drifterid buoy buoyid floatid platform platformid platformcode",
    ],
    "run": [
        "run runid runno runnr runnumber runindex runname",
        *[
            "trial",
            "realisation realization",
            "repetition replicate",
            "experiment",
            "case",
            "ensemble member",
        ],
    ],
    "valid": ["valid isvalid validity success"],
    "invalid": ["invalid isinvalid outlier isoutlier"],
    "fluid": ["isfluid"],
}
_EAST = ("lon", "long", "longitude", "lons", "lng")
_NORTH = ("lat", "latitude", "lats")
# Velocities as drifter files and PIVlab name them. They count only in files known to be theirs.
EAST_AND_NORTH = ["ve vn", "uo vo", "ueast vnorth", "eastwardvelocity northwardvelocity"]
PIVLAB = ["ufiltered vfiltered", "uoriginal voriginal"]
ROLES = (*AXES, *VELOCITY, *_NAMES, "values")


@lru_cache(maxsize=4096)
def key(label: str) -> str:
    """A label without its unit, letter case and punctuation."""
    return re.sub(r"[\s_.:#%\"'\[\]()-]", "", units.split_label(label)[0]).lower()


def is_named(role: str, label: str) -> bool:
    """Whether this is a usual name for a role other than a vector's component."""
    return any(key(label) in names.split() for names in _NAMES[role])


def is_clock(label: str) -> bool:
    """Whether this is a usual name for the time or the frame, and not also for a temperature."""
    if key(label) == "t" and (unit := units.split_label(label)[1]):
        return units.is_time(unit) or " since " in unit
    return label != "T" and (is_named("time", label) or is_named("frame", label))


def names_in(columns: Columns) -> tuple[str, ...]:
    """The names that the user gives for positions, by which a header can be found."""
    chosen = (columns.get(axis) for axis in AXES)
    return tuple(name for name in chosen if isinstance(name, str) and not name.isdigit())


def names_positions(labels: Sequence[str], names: Sequence[str] = ()) -> bool:
    """Whether the labels hold usual names for positions, or all of the given ones."""
    keys = {key(label) for label in labels}
    return bool(first_position(labels)) or (bool(names) and all(key(n) in keys for n in names))


def first_cartesian(labels: Sequence[str]) -> str | None:
    names = [name for family in _present(AXES, set(map(key, labels))) for name in family]
    return next((label for name in names for label in labels if key(label) == name), None)


def geographic(labels: Sequence[str]) -> tuple[str | None, str | None]:
    """The labels of the longitude and the latitude, by their names or else by their units."""

    def find(way: str, names: tuple[str, ...]) -> str | None:
        unit = re.compile(rf"\[degrees?_?({way}|{way[0]})\]$", re.I)
        named = [label for label in labels if key(label) in names]
        return next(iter(named or filter(unit.search, labels)), None)

    return find("east", _EAST), find("north", _NORTH)


def first_position(labels: Sequence[str]) -> str | None:
    """The label of a coordinate, if the labels hold usual names for positions."""
    east, north = geographic(labels)
    return first_cartesian(labels) or (east if north else None)


def is_velocity(label: str) -> bool:
    """Whether this is a usual name for the velocity, or for one of its components."""
    return any({key(label), key(label) + "0"} & set(family) for family in _VECTORS[VELOCITY])


def has_usual_name(role: str, labels: Sequence[str]) -> bool:
    if role in VELOCITY:
        return bool(_present(VELOCITY, set(map(key, labels))))
    return any(is_named(role, label) for label in labels)


def is_chosen(label: str, columns: Columns, *roles: str) -> bool:
    """Whether the user gives this array, or one of its components, for any of these roles."""
    chosen = {key(str(item)) for role in roles for item in _listed(columns.get(role))}
    return bool(chosen & {key(label), key(label) + "0"})


def is_measured(label: str, columns: Columns) -> bool:
    """Whether this array holds what is to be decomposed."""
    if columns.get("values") is not None:
        return is_chosen(label, columns, "values")
    special = any(key(label) in pair.split() for pair in EAST_AND_NORTH + PIVLAB)
    return special or is_velocity(label) or is_chosen(label, columns, *VELOCITY)


def is_component(label: str, measured: Sequence[str]) -> bool:
    """Whether this is one component of the velocity among others, and not all of it."""
    return any(key(label) in family for family in _present(VELOCITY, set(map(key, measured))))


def beside(coordinate: str, labels: Sequence[str], columns: Columns) -> list[str]:
    """The labels of this coordinate and of those that go with it."""
    families = [*_VECTORS[AXES], [key(name) for name in names_in(columns)]]
    families.append([key(label or "") for label in geographic(labels)])
    names = {name for family in families if key(coordinate) in family for name in family}
    return [label for label in labels if key(label) in names]


def check_columns(columns: Columns) -> None:
    if not isinstance(columns, Mapping):
        raise InputError(f"columns must map roles to columns, as in {{'x': 0}}, not {columns!r}")
    for role, choice in columns.items():
        check_choice("a role in columns", role, ROLES)
        for item in _listed(choice) if role == "values" else [choice]:
            if not (item is None or isinstance(item, str | Integral)):
                raise InputError(f"columns: {role} must be a name or an index, not {item!r}")


def assign(table: Table, columns: Columns) -> tuple[dict[str, int], list[int]]:
    """The index of the column for each role, and those of the values that the user chose."""
    values = [_find(table, "values", choice) for choice in _listed(columns.get("values"))]
    given = {
        role: _find(table, role, _listed(choice)[0])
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
    for role in _NAMES:
        found |= {} if role in columns else _single(table, role, free)
    roles = {role: at for role, at in found.items() if role not in columns} | given
    if sum(axis in roles for axis in AXES) < 2:
        raise InputError(
            f"{table.path}: cannot tell which columns are the positions, among "
            f"{some(table.labels, 20)}. Give x, y and any others in columns, by name or by index"
        )
    return {r: roles[r] for r in ROLES if r in roles and not (values and r in VELOCITY)}, values


def _listed(choice: Choice | Sequence[str | int]) -> list:
    return [] if choice is None else list(choice) if isinstance(choice, list | tuple) else [choice]


def _find(table: Table, role: str, choice: str | int) -> int:
    labels = table.labels
    if isinstance(choice, str):
        for spell in (str, lambda label: units.split_label(label)[0], key):
            if found := [at for at, label in enumerate(labels) if spell(label) == spell(choice)]:
                return _only(table, role, found)
    if re.fullmatch(r"-?[0-9]+", str(choice)) and -len(labels) <= int(choice) < len(labels):
        return int(choice) % len(labels)
    raise InputError(
        f"{table.path}: has no column {choice!r} for {role}. Its columns, counted from 0, are "
        f"{some(labels, 20)}"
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
    return unit == other_unit and pd.Series(table.columns[first]).equals(
        pd.Series(table.columns[other])
    )


def _present(vector: tuple[str, ...], keys: set[str]) -> list[tuple[str, ...]]:
    """The families of names of which at least two are there."""
    return [
        family
        for family in _VECTORS[vector]
        if sum(name in keys for name in family) >= 2
        # Numbered components start at 0 or at 1: the first that is there tells which.
        and (family[0] in keys or not family[0][-1].isdigit())
        and not (family[0].endswith("1") and family[0][:-1] + "0" in keys)
    ]


def _vector(
    table: Table, vector: tuple[str, ...], free: dict[int, str], columns: Columns
) -> dict[str, int]:
    families = _present(vector, {key(label) for label in table.labels})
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
    for names in _NAMES[role]:
        options = [at for at, name in free.items() if name in names.split()]
        if role == "time" and names == "t":
            # T is a temperature if its unit says so, or if there is also a t.
            parts = {at: units.split_label(table.labels[at]) for at in options}
            options = [at for at in options if parts[at][0] == "t"] or [
                at for at in options if not parts[at][1] or is_clock(table.labels[at])
            ]
        if options:
            return {role: _only(table, role, options)}
    return {}
