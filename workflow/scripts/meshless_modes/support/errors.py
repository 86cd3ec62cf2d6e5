"""The error that bad input raises, and the checks of arguments that raise it."""

from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

# An index, a list of them, a slice or a mask.
Choice = int | slice | ArrayLike | None


class InputError(ValueError):
    """Data or settings that cannot be used. The message says where and why."""


def check_positive(name: str, value: object) -> None:
    if not (isinstance(value, Real) and 0 < float(value) < np.inf):
        raise InputError(f"{name} must be a positive number, not {value!r}")


def check_count(name: str, value: object, minimum: int = 1) -> None:
    if not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, not {value!r}")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def regular_array(name: str, values: ArrayLike) -> np.ndarray:
    try:
        return np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} must be a regular array of numbers: {error}") from None


def real_array(name: str, values: ArrayLike, *axes: str) -> np.ndarray:
    """`values` as finite floats with the named axes. float32 stays; the rest becomes float64."""
    array = regular_array(name, values)
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {array.dtype}")
    if array.ndim != len(axes):
        raise InputError(f"{name} must have shape ({', '.join(axes)}), not {array.shape}")
    if array.dtype != np.float32:
        array = array.astype(np.float64, copy=False)
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0]
        raise InputError(f"{name}{place.tolist()} is {array[tuple(place)]}: it must be finite")
    return array


def point_array(points: ArrayLike, dim: int) -> np.ndarray:
    """`points` as float64, shape (n_points, dim)."""
    array = real_array("points", points, "n_points", str(dim))
    if array.shape[1] != dim:
        raise InputError(f"points must have shape (n_points, {dim}), not {array.shape}")
    return np.ascontiguousarray(array, dtype=np.float64)


def choose(choice: Choice, count: int, what: str) -> np.ndarray:
    """The indices that `choice` picks of `count`: all for None, and 0-d for a single index."""
    key = list(choice) if isinstance(choice, tuple) else choice
    try:
        chosen = np.asarray(np.arange(count)[slice(None) if key is None else key])  # type: ignore[index]
    except (IndexError, TypeError, ValueError):
        chosen = None
    if chosen is None or chosen.ndim > 1:
        raise InputError(
            f"cannot choose {what} {choice!r}: there are {count}, numbered from 0. "
            "Give an index, a list of them, a slice or a mask"
        )
    return chosen
