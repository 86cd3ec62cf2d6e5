"""From a velocity field to its pressure."""

import warnings
from collections.abc import Iterator
from dataclasses import asdict, replace
from numbers import Real

import numpy as np

from meshless_modes.derived.pressure.balance import Balance
from meshless_modes.derived.pressure.conditions import Conditions, Vector
from meshless_modes.derived.pressure.errors import Errors, doubts_about
from meshless_modes.derived.pressure.levels import levelled, reference_error
from meshless_modes.derived.pressure.record import Record, Sampled
from meshless_modes.model.field import Field
from meshless_modes.model.nodal import snapshot_weights
from meshless_modes.model.spaces import Space
from meshless_modes.model.splines import SplineSpace
from meshless_modes.support.checkpoints import Store
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import PathName
from meshless_modes.support.hdf5 import checksum
from meshless_modes.support.progress import showing


def pressure(
    field: Field,
    *,
    viscosity: float | str,
    density: float | str = 1,
    gravity: Vector | None = None,
    reference: Vector | None = None,
    temperature: Field | None = None,
    expansion: float | None = None,
    store: PathName | None = None,
    progress: bool = False,
) -> Field:
    """The pressure of an incompressible flow, as a scalar field with its `mean`.

    viscosity (kinematic), density, gravity (dim,): numbers in the field's own units, or text with a
        unit, such as "1 mm^2/s". With a unit to the density, the pressure is in pascals.
    reference: where the pressure is zero in each snapshot: a point, or "surface" for a free
        surface. By default its mean over the fluid is zero.
    temperature, expansion: a scalar field at the same times, and the share by which the fluid
        expands for each unit of it. With gravity, they give Boussinesq's buoyancy.
    store: a folder for records that are larger than memory, as in `regress`.

    A record that is not resolved in time gives only the mean, from the Reynolds stresses.
    `metadata.settings["pressure"]` holds the estimated rms "error", beside the "rms" fluctuation.
    """
    conditions = Conditions.of(
        field, viscosity=viscosity, density=density, gravity=gravity, reference=reference
    )
    with showing(progress):
        record = Record.of(field, conditions.viscosity)
        if temperature is not None or expansion is not None:
            record.buoyancy = _buoyancy(record, temperature, expansion, conditions.gravity)
        snapshots = record.instants("pressure")

        def inputs() -> list:
            return [checksum((field, temperature)), expansion, asdict(conditions)]

        with Store.open(store, "pressure", inputs) as kept:
            found = kept.kept("field", lambda at: _solved(record, conditions, snapshots, at))
    for doubt in doubts_about(found):
        warnings.warn(doubt, stacklevel=2)
    return found


def _buoyancy(
    record: Record, temperature: Field | None, expansion: float | None, gravity: list[float]
) -> tuple[Sampled, np.ndarray]:
    """The temperature about its overall mean, at which the fluid has the density that was given."""
    is_given = isinstance(expansion, Real) and np.isfinite(float(expansion)) and any(gravity)
    if not (isinstance(temperature, Field) and is_given):
        raise InputError(
            "buoyancy needs a Field as temperature, a number as expansion, and gravity"
        )
    if (temperature.n_components, temperature.space.dim) != (1, record.lattice.dim):
        raise InputError(f"the temperature must be one scalar in the flow's space: {temperature}")
    if not np.array_equal(temperature.times, record.field.times):
        raise InputError("the temperature must be given at the same times as the velocity")
    scalar = Sampled(temperature, [0], record.lattice)
    volumes = record.lattice.volumes * record.fluid(0)
    scalar.mean = scalar.mean - np.average(scalar.time_mean()[0], weights=volumes)
    return scalar, -np.array(gravity) * expansion


def _solved(record: Record, conditions: Conditions, snapshots: np.ndarray, store: Store) -> Field:
    field, lattice = record.field, record.lattice
    scale, dtype = conditions.scale(field.metadata)[0], field.coefficients.dtype

    def coefficients(at: int, balance: Balance) -> np.ndarray:
        values = scale * levelled(balance, conditions, field.times[at])
        return lattice.coefficients(values).astype(dtype)

    def batches(first: int) -> Iterator[np.ndarray]:
        return map(np.array, record.map(coefficients, first))

    metadata = conditions.described(field.metadata, ("p",))
    times, space = field.times[snapshots], lattice.space
    if record.why_only_mean:
        mean = Field(times[:1], coefficients(0, record.mean_balance)[None], _steady(space))
        zeros = np.broadcast_to(np.zeros((), dtype), (len(times), space.metric.size, 1))
        found = Field(times, zeros, mean.space, mean)
    else:
        record = record.with_best_filter()
        rows = store.stream("coefficients", len(times), batches, "Finding the pressure")
        found = Field(times, rows, space, metadata=metadata)
        found = (found if space.occupancy is None else found.within_fluid(rows)).without_mean()

    assert found.mean is not None
    errors = Errors.of(record)
    metadata = metadata.after(
        "pressure",
        **asdict(conditions) | asdict(replace(errors, error=scale * errors.error)),
        reference_error=scale * reference_error(lattice, conditions, errors.error),
        rms=float(np.sqrt(snapshot_weights(found) @ found.mean_squares())),
        only_mean=record.why_only_mean,
        half_width=record.time_filter.half_width,
    )
    mean = replace(found.mean, space=_steady(space), metadata=metadata)
    return replace(found, mean=mean, metadata=metadata)


def _steady(space: Space) -> Space:
    """For a time mean, all that is ever fluid is fluid."""
    if space.occupancy is None:
        return space
    assert isinstance(space, SplineSpace)
    return replace(space, domain=space.occupancy.steady())
