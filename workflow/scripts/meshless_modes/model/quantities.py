"""What the components of the values are: one vector, or unlike quantities such as u, v and T.

Unlike quantities are added only with weights.
"""

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from meshless_modes.model.metadata import Metadata
from meshless_modes.support.errors import InputError, check_choice, real_array
from meshless_modes.support.words import counted

Weights = str | Mapping[str, float] | ArrayLike
# A quantity is steady if it varies by no more than this many rounding errors.
STEADY_WITHIN = 16

_AXIS = re.compile(r"[xyzuvw]|(?<=[\W_])[0-3]")  # as in Bx, uo or B_0, but not T1
_MARKUP = re.compile(r"[$\\{}']")  # as in $u_{\theta}$ or u'
_SPEED = re.compile(r"(\w?m|px)/\w+")
_VELOCITY = re.compile(r"[uvw]([\W_]*([xyzrt0-3]|theta|phi))?|.*(?<!le)vel.*")


def component_names(metadata: Metadata, count: int) -> tuple[str, ...]:
    if len(metadata.components) == count:
        return metadata.components
    return tuple("uvw"[:count]) if count in (2, 3) else tuple(f"q{at + 1}" for at in range(count))


def component_units(metadata: Metadata, count: int) -> tuple[str, ...]:
    """The unit of each of `count` components. An empty string means unknown."""
    for units in (metadata.value_units, metadata.settings.get("read", {}).get("value_units", ())):
        if len(units) == count and (len(set(units)) > 1 or not metadata.value_unit):
            return tuple(units)
    return (metadata.value_unit,) * count


def frequency_unit(metadata: Metadata) -> str:
    return "Hz" if metadata.time_unit == "s" else f"cycles/{metadata.time_unit or 'time unit'}"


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


def checked_weights(weights: Weights, metadata: Metadata, count: int) -> np.ndarray:
    """The numbers in what `Field.with_weights` takes, (count,), with 1 for any that it omits."""
    if isinstance(weights, str):
        check_choice("weights", weights, ["auto"])
        return np.ones(count)
    if isinstance(weights, Mapping):
        names = metadata.components
        if unknown := [name for name in weights if name not in names]:
            raise InputError(
                f"weights names {unknown[0]!r}, but the components are "
                + (", ".join(names) or "unnamed")
            )
        weights = [weights.get(name, 1.0) for name in names] or np.ones(count)
    factors = real_array("weights", weights, "n_components").astype(float)
    if len(factors) != count:
        raise InputError(
            f"the field has {counted(count, 'component')} but {counted(len(factors), 'weight')}"
        )
    if (factors < 0).any() or not factors.any():
        raise InputError("weights must be zero or more, and at least one must be positive")
    return factors


def recorded_weights(metadata: Metadata, count: int) -> np.ndarray | None:
    weights = metadata.settings.get("weights", {}).get("components", ())
    return np.array(weights, float) if len(weights) == count else None


def balancing_weights(
    groups: list[list[int]], variances: np.ndarray, squared_means: np.ndarray, dtype: np.dtype
) -> np.ndarray:
    """The weights that give each quantity a variance of 1, or a steady one that mean square."""
    weights = np.ones(len(variances))
    for group in groups:
        variance, steady = variances[group].sum(), squared_means[group].sum()
        if variance > (STEADY_WITHIN * np.finfo(dtype).eps) ** 2 * steady:
            weights[group] = 1 / variance
        elif steady > 0:
            weights[group] = 1 / steady
    return weights


def _stem(name: str) -> str:
    """What the names of one vector's components have in common."""
    plain = _MARKUP.sub("", name.lower())
    return "velocity" if _VELOCITY.fullmatch(plain) else _AXIS.sub("#", plain)
