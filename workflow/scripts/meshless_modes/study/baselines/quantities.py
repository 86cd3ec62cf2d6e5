"""When a quantity counts as moved.

The study runs in float32, so another BLAS changes the last digits of everything. Each tolerance is
far above that, and far below what a changed setting or algorithm does.
"""

from collections.abc import Callable, Iterator

import numpy as np

from meshless_modes.study.figures.numbers import PICTURE_BITS, Numbers

# Round-off moves the eigenvalues of a non-normal propagator the more, the more damped they are.
TRUSTED_MODULUS = 0.8

Distance = Callable[[np.ndarray, np.ndarray], float]


def _of_largest(new: np.ndarray, old: np.ndarray) -> float:
    """The largest change as a fraction of the largest value: what a linear scale shows."""
    return np.abs(new - old).max() / (np.abs(old).max() or 1)


def _of_each(floor: float) -> Distance:
    """The largest change as a fraction of its own value: what a logarithmic scale shows.

    Values under `floor` times the largest are mostly round-off, and count as that large.
    """

    def distance(new: np.ndarray, old: np.ndarray) -> float:
        return (np.abs(new - old) / np.maximum(np.abs(old), floor * np.abs(old).max() or 1)).max()

    return distance


def _absolute(new: np.ndarray, old: np.ndarray) -> float:
    return np.abs(new - old).max()


def _as_sets(new: np.ndarray, old: np.ndarray) -> float:
    """How far a lightly damped eigenvalue lies from its nearest match, or the median modulus."""
    shifts = [abs(np.median(np.abs(new)) - np.median(np.abs(old)))]
    for these, those in ((new, old), (old, new)):
        trusted = these[np.abs(these) > TRUSTED_MODULUS]
        shifts.append(np.abs(trusted[:, None] - those).min(axis=1).max(initial=0))
    return max(shifts)


# Rounding a picture can fall either way, and its step doubles at a power of two.
PICTURE = (_of_largest, 5 * 2.0**-PICTURE_BITS)
DEFAULT = (_of_largest, 2e-3)
TOLERANCES: dict[str, tuple[Distance, float]] = {
    "correlation": PICTURE,
    "magnitude": PICTURE,
    "shape": PICTURE,
    "psd": (_of_each(1e-5), 1e-2),
    "amplitudes": (_of_each(1e-2), 5e-3),
    "error": (_of_each(1e-12), 1e-2),
    "eigenvalues": (_as_sets, 5e-3),
    "angle": (_absolute, 0.2),
}


def movement(name: str, new: np.ndarray, old: np.ndarray) -> str | None:
    """How the quantity moved, or None if it is within its tolerance."""
    distance, tolerance = TOLERANCES.get(name.rsplit("/", 1)[-1], DEFAULT)
    if new.shape != old.shape:
        return f"has shape {new.shape}, and had {old.shape}"
    if not {new.dtype.kind, old.dtype.kind} <= set("fc"):
        return None if np.array_equal(new, old) else f"is {new}, and was {old}"
    known = np.isfinite(old)
    if not np.array_equal(new[~known], old[~known], equal_nan=True) or (
        not np.isfinite(new[known]).all()
    ):
        return "has other values that are not finite"
    if not known.any() or (moved := distance(new[known], old[known])) <= tolerance:
        return None
    values = f", from {old:.5g} to {new:.5g}" if old.ndim == 0 else ""
    return f"moved by {moved:.2g} (tolerance {tolerance:.2g}){values}"


def differences(new: Numbers, old: Numbers, *, subset: bool) -> Iterator[str]:
    """A sentence for each quantity that moved, went missing or is new.

    A `subset` run may lack whole fields, and may have fields that the baseline lacks.
    """
    new_fields = {name.rsplit("/", 1)[0] for name in new}
    old_fields = {_field(name) for name in old}
    for name in sorted(new.keys() | old.keys()):
        if name not in new:
            if not subset or name.rsplit("/", 1)[0] in new_fields:
                yield f"{name} is missing"
        elif name not in old:
            if not subset or _field(name) in old_fields:
                yield f"{name} is new"
        elif moved := movement(name, new[name], old[name]):
            yield f"{name} {moved}"


def _field(name: str) -> tuple[str, ...]:
    """The case, method and k, without the settings that may follow them."""
    return tuple(name.split("/")[:-1][:3])
