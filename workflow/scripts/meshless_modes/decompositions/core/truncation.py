"""How many modes a decomposition finds, and which of them keep their spatial structure."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from meshless_modes.decompositions.core.eigen import round_off
from meshless_modes.model.field import Field
from meshless_modes.support.errors import InputError, check_count, real_array

FIRST_TRY = 32

# count -> each mode's mean square, (n_modes,), then any arrays whose last axis is the mode.
Solver = Callable[[int], tuple[np.ndarray, ...]]


@dataclass
class Truncation:
    """At most `count` modes, no more than hold the share `energy`, and none that is round-off."""

    count: int
    energy: float | None
    noise: float

    @classmethod
    def checked(
        cls, field: Field, n_modes: int | None, energy: float | None, n_spatial: int | None
    ) -> "Truncation":
        if not isinstance(field, Field):
            raise InputError(
                f"a decomposition needs a Field, not {type(field).__name__}: "
                "make one with regress, bin_particles or Field.from_grid"
            )
        if n_modes is not None:
            check_count("n_modes", n_modes)
        if energy is not None and not (isinstance(energy, Real) and 0 < float(energy) <= 1):
            raise InputError(f"energy must be a share above 0 and at most 1, not {energy!r}")
        if n_spatial is not None:
            check_count("n_spatial", n_spatial, 0)
        count = min(n_modes or len(field), len(field))
        return cls(count, energy, round_off(field.coefficients.dtype))

    def apply(self, solve: Solver, total_energy: Callable[[], float]) -> tuple[np.ndarray, ...]:
        """What `solve` gives, cut down. For a share of energy it is asked for more and more.

        The total is asked for after solving, which may have formed K and so made it cheap.
        """
        count = self.count if self.energy is None else min(FIRST_TRY, self.count)
        while True:
            energies, *others = solve(count)
            check_energy(total := total_energy())
            wanted = np.inf if self.energy is None else (self.energy - self.noise) * total
            real = np.flatnonzero(energies > self.noise * energies.max())
            enough = np.flatnonzero(np.cumsum(energies[real]) >= wanted)
            if enough.size or count == self.count:
                chosen = real[: enough[0] + 1] if enough.size else real
                return tuple(array[..., chosen] for array in (energies, *others))
            count = min(4 * count, self.count)


def check_energy(total_energy: float) -> None:
    if not np.isfinite(total_energy):
        raise InputError("the field's mean square is not finite: look for NaN or huge values")
    if total_energy <= 0:
        raise InputError(
            "the field is zero everywhere, so it has no modes. "
            "A steady flow, or one snapshot, is zero once its mean is taken off"
        )


def checked_band(band: ArrayLike | None) -> tuple[float, float] | None:
    """`spatial_band` as (low, high), in cycles per unit of time."""
    if band is None:
        return None
    edges = real_array("spatial_band", band, "2")
    if len(edges) != 2 or not 0 <= edges[0] <= edges[1]:
        raise InputError(f"spatial_band must be (low, high) with 0 <= low <= high, not {band!r}")
    return float(edges[0]), float(edges[1])


def in_band(frequencies: np.ndarray, band: tuple[float, float] | None) -> np.ndarray:
    """The indices of the frequencies, of either sign, that lie in `band`, edges included."""
    low, high = band or (0, np.inf)
    size = np.abs(frequencies)
    return np.flatnonzero((size >= low * (1 - 1e-9)) & (size <= high * (1 + 1e-9)))
