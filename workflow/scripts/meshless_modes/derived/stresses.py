"""The Reynolds stresses: the covariance of the components at each place."""

import warnings
from dataclasses import replace
from itertools import product, starmap
from typing import Any

import numpy as np
import scipy

from meshless_modes.model.field import Field
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.nodal import Nodal, energy_unit, kinetic_energies, outer, unit_of_product
from meshless_modes.model.quantities import component_names, component_units
from meshless_modes.model.splines import DEGREE, SplineSpace, knots_of
from meshless_modes.preparation.checks.quantities import value_scales
from meshless_modes.support.errors import InputError

# Products have detail half the size of their factors'. A lattice is refined for it up to this size.
AMPLE_NODES = 40_000
DOUBTFUL_ERROR, LEAST_FITTED = 0.1, 0.7  # of the energy
BY_COMPONENT = ("quantities", "weights")  # settings that do not hold for the products


def reynolds_stresses(field: Field) -> Field:
    """The time mean of u'_i u'_j, as a field of one snapshot with n_components² components.

    `evaluate(points, 0).reshape(-1, n, n)` gives tensors, which are positive semi-definite at any
    point. Where the fluid moves, the mean at a place is over its times as fluid.

    A fit loses the eddies between its particles, and keeps some of their noise. Where `regress`
    has measured both, they are put right. Otherwise these are the stresses of the field as it is.

    `metadata.settings["reynolds_stresses"]` holds "restored", which says which, and means over
    the fluid of kinetic energy: the "energy", and the "field_energy" before restoring. If restored:
    "energy_error", the standard error of their difference; the particles' "noise_energy"; whether
    that is "noise_from" "tracks" or "neighbours"; and "lasting_noise_energy", which is still in
    the stresses and may be either noise or tiny eddies.
    """
    if not isinstance(field, Field):
        raise InputError(f"Reynolds stresses need a Field, not {type(field).__name__}")
    if len(field) < 2:
        raise InputError("Reynolds stresses need at least two snapshots")
    count = field.n_components
    nodal = Nodal.of(field, min(AMPLE_NODES, 16 * 2**field.space.dim * field.space.metric.size))
    shares, _, stresses = nodal.moments(np.arange(len(field)))
    volumes = nodal.space.metric.data * shares

    def energy(tensors: np.ndarray) -> float:
        return float(volumes @ kinetic_energies(field, tensors) / volumes.sum())

    record: dict[str, Any] = {"restored": False, "field_energy": energy(stresses)}
    missed = field.missed_stresses
    if isinstance(nodal.space, SplineSpace):
        if missed is not None:
            stresses += Nodal(missed, nodal.space).values(np.arange(1)).reshape(stresses.shape)
            record |= {"restored": True, **missed.metadata.settings}
        units = outer(value_scales(field.metadata) * np.ones(count))
        stresses = _realisable(nodal.space, stresses / units) * units
    record |= {"energy": energy(stresses), "energy_unit": energy_unit(field)}
    if record["restored"]:
        # Smoothing and realisability may leave the energy off what was measured.
        departure = record["energy"] - record["field_energy"] - record.pop("missed_energy")
        record["energy_error"] = float(np.hypot(record["energy_error"], departure))
    if doubt := _doubt(record, field.metadata):
        warnings.warn(doubt, stacklevel=2)
    metadata = _named(field.metadata, count).after("reynolds_stresses", **record)
    return Field(field.times[:1], stresses.reshape(1, -1, count**2), nodal.space, metadata=metadata)


def _doubt(record: dict[str, Any], metadata: Metadata) -> str | None:
    if not record["restored"]:
        steps = metadata.settings.keys()
        if steps & {"regress", "bin"} and not steps & {"phase_average", "pressure"}:
            return (
                "these are the stresses of the fit alone, which lacks the eddies between the "
                "particles and keeps some of their noise. Both are measured and put right after "
                'regress(..., method="auto"), or with estimate_errors=True'
            )
    elif record["energy_error"] > DOUBTFUL_ERROR * record["energy"] > 0:
        return (
            "the particles are too few or too noisy to tell the stresses' energy to better than "
            f"{record['energy_error'] / record['energy']:.0%}"
        )
    elif record["field_energy"] < LEAST_FITTED * record["energy"]:
        return (
            f"the fit holds only {record['field_energy'] / record['energy']:.0%} of the stresses' "
            "energy. The rest is placed only roughly, and includes any detail that the mean lacks"
        )
    return None


def _realisable(lattice: SplineSpace, tensors: np.ndarray) -> np.ndarray:
    """Tensors at the nodes, (n_nodes, c, c), whose spline is positive semi-definite everywhere.

    B-splines are never negative, so it is enough that their weights are. Each keeps its trace.
    """
    weights = lattice.spline(tensors.reshape(len(tensors), -1)).c
    values, vectors = np.linalg.eigh(weights.reshape(tensors.shape))
    traces, values = values.sum(axis=1, keepdims=True).clip(0), values.clip(0)
    values *= traces / np.where(traces > 0, values.sum(axis=1, keepdims=True), 1)
    weights = ((vectors * values[:, None]) @ vectors.mT).reshape(weights.shape)
    spline = scipy.interpolate.NdBSpline(tuple(map(knots_of, lattice.lines)), weights, DEGREE)
    return spline(lattice.nodes).reshape(tensors.shape)


def _named(metadata: Metadata, count: int) -> Metadata:
    """That of the stresses, from that of the field."""
    names = component_names(metadata, count)
    units = tuple(starmap(unit_of_product, product(component_units(metadata, count), repeat=2)))
    is_shared = len(set(units)) == 1
    return replace(
        metadata,
        components=tuple(f"{first}'{second}'" for first, second in product(names, repeat=2)),
        value_unit=units[0] if is_shared else "",
        value_units=() if is_shared else units,
        settings={step: one for step, one in metadata.settings.items() if step not in BY_COMPONENT},
    )
