"""How far to trust a pressure or a force, judged on a few snapshots."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from meshless_modes.decompositions.uncertainty.fit_errors import Validation, remaining_error
from meshless_modes.derived.pressure.balance import Balance
from meshless_modes.derived.pressure.integration import integrate
from meshless_modes.derived.pressure.record import Record, spread
from meshless_modes.model.field import Field
from meshless_modes.support.machine import parallel_map

# The divergence share is 0.4 in a plane through turbulence, and up to 0.17 for a coarse 2D fit.
FLAT = 0.2
DOUBTFUL = 0.25  # an error over the variation
# True errors over their estimates, on simulated wakes and turbulence. A fit to the equations has
# taken curl off its error, and so hides more of it.
FROM_CURL, FROM_CURL_OF_EQUATIONS, FROM_HALVES = 1.25, 2.0, 0.6


@dataclass(frozen=True)
class Errors:
    """Root mean squares over the fluid and the record.

    curl_share: the part of the equation's pressure gradient that is no gradient.
    divergence_share: the divergence, over the velocity's whole gradient.
    error: that of the pressure over the density.
    error_over_variation: the same over the pressure's spread in space, hydrostatics aside.
    """

    curl_share: float
    divergence_share: float
    error: float
    error_over_variation: float

    @classmethod
    def of(cls, record: Record) -> Self:
        if record.why_only_mean:
            squares, from_halves = _squares(record.mean_balance), 0.0
        else:
            sample = spread(record.snapshots)[:, None]
            each = parallel_map(lambda at: _squares(record.balances(at)[0]), sample)
            squares = np.mean(list(each), axis=0)
            from_halves = float(error_from_halves(record, _change_in_pressure))
        curl, gradient, divergence, shear, error, size = np.sqrt(squares).tolist()
        error *= FROM_CURL_OF_EQUATIONS if obeys_equations(record.field) else FROM_CURL
        error = max(error, from_halves)
        return cls(curl / (gradient or 1), divergence / (shear or 1), error, error / (size or 1))


def obeys_equations(field: Field) -> bool:
    return field.metadata.settings.get("regress", {}).get("method") == "navier-stokes"


def doubt_about_plane(dim: int, divergence_share: float) -> str | None:
    if dim > 2 or divergence_share <= FLAT:
        return None
    return (
        "the flow is far from two-dimensional, or its fit is poor: the divergence in the plane is "
        f"{divergence_share:.0%} of the velocity's gradient. Momentum that crosses the plane is "
        "not seen, so a pressure or a force may be far off"
    )


def doubts_about(pressure: Field) -> list[str]:
    about = pressure.metadata.settings["pressure"]
    doubts = [doubt_about_plane(pressure.space.dim, about["divergence_share"])]
    if about["error_over_variation"] > DOUBTFUL:
        doubts.append(
            f"the pressure is doubtful: its error is about {about['error_over_variation']:.0%} of "
            f"its variation, and {about['curl_share']:.0%} of its gradient, as the momentum "
            "equation gives it, is no gradient at all. The particles may be too sparse, the frames "
            "too far apart, the viscosity wrong, or a force such as buoyancy missing"
        )
    return [doubt for doubt in doubts if doubt]


def error_from_halves(
    record: Record, squared_change: Callable[[int, Balance, Balance], np.ndarray | float]
) -> np.ndarray:
    """The rms error of a result, from how it changes with half of the tracks. 0 without halves.

    squared_change: from a snapshot, its balance and that of a half. It may be NaN.
    """

    def squares(at: np.ndarray) -> list:
        whole = record.balances(at)[0]
        return [squared_change(int(at[0]), whole, half) for half in record.of_halves(at, whole)]

    each = list(parallel_map(squares, spread(record.refitted)[:, None]))
    if not (known := [one for one in each if np.isfinite(one).all()]):
        return np.zeros(())
    assert record.field.halves is not None
    held_out = Validation.of(record.field.halves.metadata)
    remaining = remaining_error(held_out.all_misfits, held_out.steps, record.lattice.dim)
    return FROM_HALVES * np.sqrt(remaining * np.mean(known, axis=(0, 1)))


def _change_in_pressure(_: int, whole: Balance, half: Balance) -> float:
    return whole.variance(half.pressure - whole.pressure)


def _squares(balance: Balance) -> np.ndarray:
    """Those that `Errors` is made of.

    An error has about as much gradient as curl. So the curl part, turned aside so that it becomes a
    gradient, has an integral that is about as large as the pressure's error.
    """
    remainder = balance.remainder(balance.gradient)
    turned = np.roll(remainder, 1, axis=0)
    turned[0] *= (-1) ** (len(turned) - 1)
    error = integrate(balance.lattice, turned, balance.weights)
    parts = remainder, balance.gradient, np.trace(balance.shear), balance.shear
    return np.array(
        [*map(balance.large_square, parts), *map(balance.variance, (error, balance.pressure))]
    )
