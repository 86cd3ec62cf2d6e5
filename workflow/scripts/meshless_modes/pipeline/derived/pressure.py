"""The pressure, and the force on each obstacle."""

from pathlib import Path
from typing import Any

from meshless_modes.derived.pressure.conditions import Conditions
from meshless_modes.derived.pressure.forces import forces_on_obstacles
from meshless_modes.derived.pressure.pressure import pressure
from meshless_modes.exports.derived.pressure import write_pressure
from meshless_modes.exports.page.sections import Section
from meshless_modes.model.quantities import velocity_components
from meshless_modes.pipeline.derived.inputs import Fitted, Record
from meshless_modes.support.checkpoints import unfinished
from meshless_modes.support.errors import InputError


def check(record: Record, **conditions: Any) -> None:
    dim = record.domain.dim
    if len(velocity_components(record.metadata, record.n_components, dim)) != dim:
        raise InputError(f"it needs a velocity with a component for each of {dim} axes")
    Conditions.checked(record.metadata, dim, record.domain, **conditions)


def write(fitted: Fitted, folder: Path, **conditions: Any) -> list[Section]:
    with unfinished(folder) as store:
        found = pressure(fitted.field, **conditions, store=store)
        return write_pressure(found, forces_on_obstacles(fitted.field, found), folder)
