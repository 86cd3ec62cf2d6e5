"""A fluid's viscosity and density, and gravity, in a record's own units of length and time.

Each is a plain number, which is in those units already, or text with a unit, such as "1 mm^2/s".
Mass is in kilograms. Without `metadata` they are only checked, and given in SI units.
"""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from meshless_modes.model.metadata import Metadata
from meshless_modes.readers.raw import units
from meshless_modes.support.errors import InputError, check_positive

# Powers of length, time and mass.
Powers = tuple[int, int, int]
KINDS: dict[str, tuple[Powers, str]] = {
    "viscosity": ((2, -1, 0), "1 mm^2/s"),
    "density": ((-3, 0, 1), "998 kg/m^3"),
    "gravity": ((1, -2, 0), "0, -9.81 m/s^2"),
}
DYNAMIC_VISCOSITY = (-1, -1, 1)
SI = Metadata(length_unit="m", time_unit="s")
_SIZES: dict[str, tuple[float, Powers]] = {
    **{name: (size, (1, 0, 0)) for name, size in units.METRES.items()},
    **{name: (size, (0, 1, 0)) for name, size in units.SECONDS.items()},
    **{name: (size, (0, 0, 1)) for name, size in {"kg": 1.0, "g": 1e-3}.items()},
    **{name: (size, (3, 0, 0)) for name, size in {"l": 1e-3, "ml": 1e-6}.items()},
    **{name: (size, (2, -1, 0)) for name, size in {"st": 1e-4, "cst": 1e-6}.items()},
    **{name: (size, (-1, -2, 1)) for name, size in {"pa": 1.0, "mpa": 1e-3}.items()},
    **{name: (size, DYNAMIC_VISCOSITY) for name, size in {"p": 0.1, "cp": 1e-3}.items()},
}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"[\[(]?\s*({_NUMBER}(?:[,\s]+{_NUMBER})*)\s*[\])]?\s*(.*)")
_FACTOR = re.compile(r"(/?)\s*([^\W\d]+)(?:\^|\*\*)?(-?\d)?[\s*·.]*")


def viscosity_in(given: float | str, metadata: Metadata = SI) -> float:
    """The kinematic viscosity, in length² / time."""
    return _positive("viscosity", given, metadata)


def density_in(given: float | str, metadata: Metadata = SI) -> float:
    """The density, in kg / length³ if it has a unit."""
    return _positive("density", given, metadata)


def gravity_in(
    given: Sequence[float] | np.ndarray | str, metadata: Metadata = SI, dim: int | None = None
) -> np.ndarray:
    """The acceleration of gravity, (dim,), in length / time²."""
    try:
        vector = _converted("gravity", given, metadata) if isinstance(given, str) else given
        vector = np.array(vector, float)
    except InputError:
        raise
    except (TypeError, ValueError):
        vector = np.array(np.nan)
    if vector.ndim != 1 or dim not in (None, len(vector)) or not np.isfinite(vector).all():
        raise InputError(
            "gravity must be a vector with a finite number for each axis, such as "
            f"{KINDS['gravity'][1]!r} in 2D, not {given!r}"
        )
    return vector


def objection_to_units(metadata: Metadata) -> str | None:
    """Why the terms of the momentum equation do not add up, if a speed is no length over time."""
    unit = units.standard(metadata.value_unit)
    length, _, time = unit.partition("/")
    own_length, own_time = map(units.standard, (metadata.length_unit, metadata.time_unit))
    is_other_length = own_length not in ("", length) and length != "length"
    if not (units.is_time(time) and (is_other_length or own_time not in ("", time))):
        return None
    return (
        f"the velocities are in {unit}, but the positions are in {own_length or 'no unit'} and "
        f"the times in {own_time or 'no unit'}: the equations of motion need one system of units, "
        "so give the time step and the units when the record is read"
    )


def _positive(name: str, given: float | str, metadata: Metadata) -> float:
    values = _converted(name, given, metadata).tolist() if isinstance(given, str) else [given]
    if isinstance(given, bool) or len(values) > 1 or (isinstance(given, str) and values[0] <= 0):
        raise InputError(f"{name} must be a positive number, not {given!r}")
    check_positive(name, values[0])
    return float(values[0])


def _converted(name: str, text: str, metadata: Metadata) -> np.ndarray:
    """The numbers in `text`, from its unit, if any, to those of the record."""
    wanted, example = KINDS[name]
    plain = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").strip()
    if not (match := _QUANTITY.fullmatch(plain)):
        raise InputError(f"{name} must be a number and any unit, as in {example!r}, not {text!r}")
    numbers = np.array(re.findall(_NUMBER, match[1]), float)
    if not match[2]:
        return numbers
    size, powers = _parsed(match[2])
    if name == "viscosity" and powers == DYNAMIC_VISCOSITY:
        raise InputError(
            f"the viscosity {text!r} is a dynamic one: divide it by the density, and give the "
            f"kinematic one, as in {example!r}"
        )
    if powers != wanted:
        raise InputError(f"{match[2]!r} is not a unit of {name}: give it as in {example!r}")
    own = {"length": metadata.length_unit, "time": metadata.time_unit}
    for (what, unit), sizes, power in zip(
        own.items(), (units.METRES, units.SECONDS), wanted[:2], strict=True
    ):
        if power == 0:
            continue
        if units.standard(unit) not in sizes:
            has = f"is {unit!r}, of no known size" if unit else "is not known"
            raise InputError(
                f"the {name} is given as {text!r}, but the record's unit of {what} {has}: give "
                "the record's units when it is read, or a plain number in its own units"
            )
        size /= sizes[units.standard(unit)] ** power
    return size * numbers


def _parsed(unit: str) -> tuple[float, Powers | None]:
    """Its size in SI units and its powers, if it is known. All that follows a slash divides."""
    unit = re.sub(r"[()]", "", unit)
    size, powers, sign = 1.0, np.zeros(3, int), 1
    if _FACTOR.sub("", unit):
        return size, None
    for slash, symbol, exponent in _FACTOR.findall(unit):
        if (known := _SIZES.get(units.standard(symbol)) or _SIZES.get(symbol.lower())) is None:
            return size, None
        sign = -1 if slash else sign
        power = sign * int(exponent or 1)
        size, powers = size * known[0] ** power, powers + power * np.array(known[1])
    return size, tuple(powers.tolist())
