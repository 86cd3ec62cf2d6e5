"""POD of each azimuthal wavenumber, and Towne's SPOD of each if the run has that."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from meshless_modes.decompositions.azimuthal import azimuthal_modes
from meshless_modes.decompositions.core.rings import cylinder_of
from meshless_modes.exports.derived.azimuthal import write_azimuthal
from meshless_modes.exports.page.sections import Section
from meshless_modes.model.geometry.bodies import Cylinder
from meshless_modes.pipeline.derived.inputs import Fitted, Record
from meshless_modes.support.errors import InputError

Axis = str | list[float]


def check(record: Record, axis: Axis, **_: Any) -> None:
    cylinder_of(_axis(axis), record.domain)


def write(
    fitted: Fitted, folder: Path, axis: Axis, highest: int, towne: Mapping[str, Any] | None
) -> list[Section]:
    field, cylinder, wavenumbers = fitted.field, _axis(axis), range(highest + 1)
    pods, spods = azimuthal_modes(field, cylinder, wavenumbers), None
    if towne is not None:
        keys = [key for key in ("block_size", "overlap") if towne.get(key) not in (None, "auto")]
        blocks = {key: towne[key] for key in keys}
        try:
            spods = azimuthal_modes(field, cylinder, wavenumbers, spectral=True, **blocks)
        except InputError as error:
            warnings.warn(f"Towne's SPOD of each wavenumber is left out: {error}", stacklevel=2)
    return write_azimuthal(pods, folder, spods)


def _axis(given: Axis) -> Cylinder | str | None:
    if isinstance(given, str):
        return None if given == "domain" else given
    return Cylinder(given[:3], given[3:6], given[6])
