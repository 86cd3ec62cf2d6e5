"""What the user says of the fluid and of the pressure's zero, checked and in the record's units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from meshless_modes.derived.stresses import BY_COMPONENT
from meshless_modes.fitting.properties import (
    density_in,
    gravity_in,
    objection_to_units,
    viscosity_in,
)
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.metadata import Metadata
from meshless_modes.readers.raw import units
from meshless_modes.support.errors import InputError, real_array

SURFACE = "surface"

Vector = Sequence[float] | np.ndarray | str


@dataclass(frozen=True)
class Conditions:
    """All are JSON values, so that they travel in the pressure's metadata.

    gravity: (dim,), zeros if there is none. reference: None, a point, or SURFACE.
    in_si: the density came with a unit, so pressures are in pascals and forces in newtons.
    """

    viscosity: float
    density: float
    gravity: list[float]
    reference: list[float] | str | None
    in_si: bool

    @classmethod
    def checked(
        cls,
        metadata: Metadata,
        dim: int,
        domain: Domain | None,
        *,
        viscosity: float | str,
        density: float | str = 1,
        gravity: Vector | None = None,
        reference: Vector | None = None,
    ) -> Self:
        """The arguments are those of `pressure`. No fit is needed, so this may precede one."""
        if dim not in (2, 3):
            raise InputError(f"the pressure needs a flow in 2 or 3 dimensions, not {dim}")
        if objection := objection_to_units(metadata):
            raise InputError(objection)
        own_density = density_in(density, metadata)
        in_si = isinstance(density, str) and not _is_number(density)
        if in_si and units.standard(metadata.time_unit) not in units.SECONDS:
            raise InputError(
                f"the density is given as {density!r}, but the record's times are not in seconds: "
                "give its time step when it is read, or the density as a plain number"
            )
        pull = np.zeros(dim) if gravity is None else gravity_in(gravity, metadata, dim)
        zero = _checked_reference(reference, dim, domain)
        return cls(viscosity_in(viscosity, metadata), own_density, pull.tolist(), zero, in_si)

    @classmethod
    def of(cls, field: Field, **given: Any) -> Self:
        if not isinstance(field, Field):
            raise InputError(f"the pressure needs a Field, not {type(field).__name__}")
        return cls.checked(field.metadata, field.space.dim, field.domain, **given)

    def described(self, metadata: Metadata, names: tuple[str, ...], lengths: int = 0) -> Metadata:
        """A velocity's metadata, for a pressure times so many lengths."""
        settings = {
            step: one for step, one in metadata.settings.items() if step not in BY_COMPONENT
        }
        unit = self.scale(metadata, lengths)[1]
        return replace(
            metadata, components=names, value_unit=unit, value_units=(), settings=settings
        )

    def scale(self, metadata: Metadata, lengths: int = 0) -> tuple[float, str]:
        """The factor and the unit of a pressure over the density, times so many lengths."""
        length, time = map(units.standard, (metadata.length_unit, metadata.time_unit))
        if self.in_si or ((length, time) == ("m", "s") and self.density != 1):
            size = units.METRES[length] ** (lengths - 1) / units.SECONDS[time] ** 2
            return self.density * size, ("Pa", "N/m", "N")[lengths]
        if not (length and time):
            return self.density, ""
        kinematic = f"{length}^{lengths + 2}/{time}^2"
        return self.density, kinematic if self.density == 1 else f"density {kinematic}"


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _checked_reference(
    reference: Vector | None, dim: int, domain: Domain | None
) -> list[float] | str | None:
    if isinstance(reference, str) and reference != SURFACE:
        raise InputError(f'reference must be a point or "{SURFACE}", not {reference!r}')
    if reference is None or isinstance(reference, str):
        return reference
    point = real_array("reference", reference, "dim").astype(float)
    if len(point) != dim:
        raise InputError(f"the reference point needs {dim} coordinates, not {point.tolist()}")
    if domain is not None and not domain.contains(point[None])[0]:
        raise InputError(f"the reference point {point.tolist()} is not in the fluid")
    return point.tolist()
