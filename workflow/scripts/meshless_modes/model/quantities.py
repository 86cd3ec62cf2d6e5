"""What the components of the values are: one vector, or unlike quantities such as u, v and T."""

import re

from meshless_modes.model.metadata import Metadata

_AXIS = re.compile(r"[xyzuvw]|(?<=[\W_])[0-3]")  # as in Bx, uo or B_0, but not T1
_SPEED = re.compile(r"(\w?m|px)/\w+")
_VELOCITY = re.compile(r"[uvw]([\W_]*([xyzrt0-3]|theta|phi))?|.*(?<!le)vel.*")


def component_units(metadata: Metadata, count: int) -> tuple[str, ...]:
    """The unit of each of `count` components. An empty string means unknown."""
    for units in (metadata.value_units, metadata.settings.get("read", {}).get("value_units", ())):
        if len(units) == count and (len(set(units)) > 1 or not metadata.value_unit):
            return tuple(units)
    return (metadata.value_unit,) * count


def quantities(metadata: Metadata, count: int) -> list[list[int]]:
    """The components of each quantity, such as [[0, 1], [2]] for u, v and T.

    A vector's components share a unit, and their names differ only in that of an axis. Without
    names they are one vector, unless their units differ or the fit found them far apart in size.
    """
    units = component_units(metadata, count)
    stems = [_stem(name) for name in metadata.components]
    if len(stems) != count:
        are_far_apart = "quantities" in metadata.settings and not any(units)
        stems = [str(at) if are_far_apart else "" for at in range(count)]
    elif _SPEED.fullmatch(metadata.value_unit) and stems.count("velocity") < 2:
        stems = [""] * count  # such as streamwise and normal, both in m/s
    groups: dict[tuple[str, str], list[int]] = {}
    for at, stem in enumerate(stems):
        # A component with no unit has that of the first of its name that has one.
        stated = (unit for other, unit in zip(stems, units, strict=True) if stem and other == stem)
        unit = units[at] or next(filter(None, stated), "")
        groups.setdefault((stem, unit), []).append(at)
    return list(groups.values())


def velocity_components(metadata: Metadata, count: int, dim: int) -> list[int]:
    """The components that are a velocity, or a lone vector, in `dim` dimensions. Empty if none."""
    groups = quantities(metadata, count)
    if len(groups) > 1:
        names, units = metadata.components, component_units(metadata, count)
        if len(names) == count:
            groups = [group for group in groups if _stem(names[group[0]]) == "velocity"]
        else:
            groups = [group for group in groups if _SPEED.fullmatch(units[group[0]])]
    return next((group for group in groups if 2 <= dim <= len(group) <= 3), [])


def names_a_velocity(metadata: Metadata) -> bool:
    return {_stem(name) for name in metadata.components} == {"velocity"}


def _stem(name: str) -> str:
    """What the names of one vector's components have in common."""
    return "velocity" if _VELOCITY.fullmatch(name.lower()) else _AXIS.sub("#", name.lower())
