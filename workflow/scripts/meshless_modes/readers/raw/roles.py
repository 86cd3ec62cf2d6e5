"""The roles that a column can have, and the names that are usual for each."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from numbers import Integral

from meshless_modes.readers.raw import units
from meshless_modes.support.errors import InputError, check_choice

Choice = str | int | None
Columns = Mapping[str, Choice | Sequence[str | int]]

AXES = ("x", "y", "z")
VELOCITY = ("u", "v", "w")
ACCELERATION = ("ax", "ay", "az")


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
    ACCELERATION: [ACCELERATION, *_families("acc accel acceleration accelerations")],
}
# For each role, names in falling order of how sure they are.
NAMES = {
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
        *("trial", "realisation realization", "repetition replicate"),
        *("experiment", "case", "ensemble member"),
    ],
    "valid": ["valid isvalid validity success", "isactive alive isalive inuse"],
    "invalid": ["invalid isinvalid outlier isoutlier", "isnan ismasked isdeleted ishidden"],
    "fluid": ["isfluid"],
}
_EAST = ("lon", "long", "longitude", "lons", "lng")
_NORTH = ("lat", "latitude", "lats")
# Velocities as drifter files and PIVlab name them. They count only in files known to be theirs.
EAST_AND_NORTH = ["ve vn", "uo vo", "ueast vnorth", "eastwardvelocity northwardvelocity"]
PIVLAB = ["ufiltered vfiltered", "uoriginal voriginal"]
ROLES = (*AXES, *VELOCITY, *ACCELERATION, *NAMES, "phase", "solid", "values")


@lru_cache(maxsize=4096)
def key(label: str) -> str:
    """A label without its unit, letter case and punctuation."""
    return re.sub(r"[\s_.:#%\"'\[\]()-]", "", units.split_label(label)[0]).lower()


def is_named(role: str, label: str) -> bool:
    """Whether this is a usual name for a role other than a vector's component."""
    return any(key(label) in names.split() for names in NAMES[role])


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
    names = [name for family in families_in(AXES, set(map(key, labels))) for name in family]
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
        return bool(families_in(VELOCITY, set(map(key, labels))))
    return any(is_named(role, label) for label in labels)


def is_chosen(label: str, columns: Columns, *roles: str) -> bool:
    """Whether the user gives this array, or one of its components, for any of these roles."""
    chosen = {key(str(item)) for role in roles for item in listed(columns.get(role))}
    return bool(chosen & {key(label), key(label) + "0"})


def is_measured(label: str, columns: Columns) -> bool:
    """Whether this array holds what is to be decomposed."""
    if columns.get("values") is not None:
        return is_chosen(label, columns, "values")
    special = any(key(label) in pair.split() for pair in EAST_AND_NORTH + PIVLAB)
    return special or is_velocity(label) or is_chosen(label, columns, *VELOCITY)


def is_component(label: str, measured: Sequence[str]) -> bool:
    """Whether this is one component of the velocity among others, and not all of it."""
    return any(key(label) in family for family in families_in(VELOCITY, set(map(key, measured))))


def beside(coordinate: str, labels: Sequence[str], columns: Columns) -> list[str]:
    """The labels of this coordinate and of those that go with it."""
    families = [*_VECTORS[AXES], [key(name) for name in names_in(columns)]]
    families.append([key(label or "") for label in geographic(labels)])
    names = {name for family in families if key(coordinate) in family for name in family}
    return [label for label in labels if key(label) in names]


def check_columns(columns: Columns) -> None:
    if not isinstance(columns, Mapping):
        raise InputError(f"columns must map roles to columns, as in {{'x': 0}}, not {columns!r}")
    codes = ("fluid", "solid") if columns.get("phase") is not None else ()
    if "solid" in columns and not codes:
        raise InputError("columns: solid names some of a column's codes. Give that column as phase")
    for role, choice in columns.items():
        check_choice("a role in columns", role, ROLES)
        for item in listed(choice) if role in ("values", *codes) else [choice]:
            if not (item is None or isinstance(item, str | Integral)):
                raise InputError(f"columns: {role} must be a name or an index, not {item!r}")


def listed(choice: Choice | Sequence[str | int]) -> list:
    return [] if choice is None else list(choice) if isinstance(choice, list | tuple) else [choice]


def families_in(vector: tuple[str, ...], keys: set[str]) -> list[tuple[str, ...]]:
    """The families of names of which at least two are there."""
    return [
        family
        for family in _VECTORS[vector]
        if sum(name in keys for name in family) >= 2
        # Numbered components start at 0 or at 1: the first that is there tells which.
        and (family[0] in keys or not family[0][-1].isdigit())
        and not (family[0].endswith("1") and family[0][:-1] + "0" in keys)
    ]
