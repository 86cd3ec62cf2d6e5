"""Modes and other data: another run, another set of modes, another quantity."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import scipy

from meshless_modes.decompositions.core.correlation import weighted_field
from meshless_modes.decompositions.core.shapes import Shapes
from meshless_modes.decompositions.core.truncation import check_energy
from meshless_modes.model.clock import STEP_TOLERANCE, usual_step
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Box, Domain
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.metric import Metric
from meshless_modes.model.nodal import extent_of, snapshot_weights
from meshless_modes.model.quantities import component_units
from meshless_modes.model.spaces import LinearMap, PointSpace, Space, combine
from meshless_modes.model.splines import SplineSpace, lattice_of
from meshless_modes.readers.signals import Signal, at_snapshots, read_signal
from meshless_modes.support.arrays import SMALL_SLAB, slabs
from meshless_modes.support.errors import Choice, InputError, check_count, choose
from meshless_modes.support.hdf5 import checksum
from meshless_modes.support.machine import parallel_map, require_memory

if TYPE_CHECKING:
    from meshless_modes.decompositions.core.modes import Modes

# Domains that were inferred from two runs differ a little at their edges.
LEAST_OVERLAP, OVERLAP_PROBES = 0.9, 4000
DEPENDENT = 1e-8  # the least eigenvalue of the products of structures of unit rms
NOT_ORTHOGONAL = 0.05
JUDGED_MODES, BLOCKS = 12, 8
FALSE_ALARMS = 0.002  # for each mode
MOST_FREEDOM = 10  # so few blocks cannot vouch for more
ROUND_OFF = 1e-10  # of the energy


def project(modes: "Modes", field: Field, n_modes: int | None) -> "Modes":
    """`Modes.project`."""
    if not isinstance(field, Field):
        raise InputError(f"only a Field can be projected on modes, not {type(field).__name__}")
    kept = _leading(len(modes.shapes.kept), n_modes)
    coefficients, space = modes.shapes.of(kept), modes.shapes.space
    weights = modes.component_weights
    check_comparable(field, modes.metadata, extent_of(space), len(weights))
    if modes.mean is not None:
        field = field.without_mean()
    common = Quadrature.of(space, field.space)
    size = len(kept) * common.metric.size * len(weights)
    require_memory(24 * size, f"projecting on {len(kept)} modes", "give a smaller n_modes")
    shapes = combine(common.first, coefficients)
    lower = _cholesky(common.products(shapes, shapes, weights))
    duals = combine(common.metric.matrix, shapes) * weights

    def of_slab(rows: slice) -> np.ndarray:
        values = combine(common.second, field.coefficients[rows])
        products = np.tensordot(values, duals, ((1, 2), (1, 2)))
        return np.column_stack([common.metric.mean_squares(values, weights), products])

    parts = slabs((len(field), max(common.second.shape), len(weights)), 4 * SMALL_SLAB)
    sums, shares = np.vstack(list(parallel_map(of_slab, parts))), snapshot_weights(field)
    check_energy(total := float(shares @ sums[:, 0]))
    orthonormal = scipy.linalg.solve_triangular(lower, sums[:, 1:].T, lower=True)
    series = scipy.linalg.solve_triangular(lower.T, orthonormal).T
    amplitudes = np.sqrt(shares @ series**2)
    if space.occupancy is not None:  # Its snapshots are those of the modes' own run.
        space = replace(space, domain=space.occupancy.steady())  # type: ignore[call-arg]
    record: dict[str, Any] = {"captured": (np.cumsum(orthonormal**2 @ shares) / total).tolist()}
    if modes.mean is not None and field.mean is not None:
        means = Quadrature.of(modes.mean.space, field.mean.space)
        ours, theirs = means.sample(modes.mean.coefficients[:], field.mean.coefficients[:])
        record["mean_shift"] = float(means.metric.mean_squares(theirs - ours, weights)[0] ** 0.5)
    return type(modes)(
        times=field.times,
        temporal=series / np.where(amplitudes > 0, amplitudes, 1),
        amplitudes=amplitudes,
        eigenvalues=amplitudes**2,
        shapes=Shapes(space, coefficients, kept),
        total_energy=total,
        mean=field.mean,
        metadata=_with_weights(field.metadata, modes.metadata).after("project", **record),
    )


def angles(modes: "Modes", other: "Modes", chosen: Choice, other_chosen: Choice) -> np.ndarray:
    """`Modes.angles`."""
    if not isinstance(other, type(modes)):
        raise InputError(f"angles need other Modes, not {type(other).__name__}")
    if chosen is None:
        chosen = slice(min(len(one.shapes.kept) for one in (modes, other)))
    other_chosen = chosen if other_chosen is None else other_chosen
    sets = [
        one.shapes.of(np.atleast_1d(choose(which, len(one), "modes")))
        for one, which in ((modes, chosen), (other, other_chosen))
    ]
    if not all(map(len, sets)):
        raise InputError("angles need at least one mode of each set")
    weights = modes.component_weights
    other_run = Field(other.times[:1], sets[1][:1], other.shapes.space, metadata=other.metadata)
    check_comparable(other_run, modes.metadata, extent_of(modes.shapes.space), len(weights))
    common = Quadrature.of(modes.shapes.space, other.shapes.space)
    first, second = common.sample(*sets)
    left, right = (
        np.linalg.inv(_cholesky(common.products(one, one, weights))) for one in (first, second)
    )
    cosines = left @ common.products(first, second, weights) @ right.conj().T
    return np.degrees(np.arccos(np.linalg.svdvals(cosines).clip(max=1)))


def extended(modes: "Modes", other: Field | Signal, n_modes: int | None) -> "Modes":
    """`Modes.extended`."""
    field = other if isinstance(other, Field) else _probe(other, modes)
    check_same_times(modes.times, modes.metadata, field)
    field, kept = weighted_field(field.without_mean(), None, None), _leading(len(modes), n_modes)
    temporal, shares = modes.temporal[:][:, kept], snapshot_weights(field)
    products = temporal.T @ (shares[:, None] * temporal)
    if np.iscomplexobj(temporal) or np.abs(products - np.eye(len(kept))).max() > NOT_ORTHOGONAL:
        raise InputError(
            "extended POD needs real temporal structures that are orthogonal, as those of pod are"
        )
    judged, blocks = temporal[:, :JUDGED_MODES], kept_in_jackknife(len(field), BLOCKS)
    n_sums = len(kept) + BLOCKS * judged.shape[1]
    require_memory(3 * n_sums * field.coefficients[:1].nbytes, "extended POD", "lower n_modes")
    partial = (blocks * shares)[..., None] * judged
    # Without a block the modes are not orthogonal, so they are fitted together.
    partial = partial @ np.linalg.pinv(judged.T @ partial, ROUND_OFF, hermitian=True)
    sums = field.project(np.hstack([shares[:, None] * temporal, *partial]))

    metric, weights = field.space.metric, field.component_weights
    check_energy(total := float(shares @ field.mean_squares()))
    shapes, others = sums[: len(kept)], sums[len(kept) :].reshape(BLOCKS, -1, *sums.shape[1:])
    amplitudes = np.sqrt(metric.mean_squares(shapes, weights))
    departures = (others - others.mean(axis=0)).swapaxes(0, 1)
    chance, ratios = np.array([_chance(metric.correlation(one, weights)) for one in departures]).T
    record = {
        "chance_shares": (chance / total).tolist(),
        "beyond_chance": (
            amplitudes[: len(chance)] ** 2 > ratios * chance + ROUND_OFF * total
        ).tolist(),
    }
    if field.space.metric.size == 1:
        spreads = np.sqrt(shares @ np.square(field.coefficients[:, 0]))
        record["correlations"] = (shapes[:, 0] / np.where(spreads > 0, spreads, np.inf)).tolist()
    shapes = shapes / np.where(amplitudes > 0, amplitudes, np.inf)[:, None, None]
    return type(modes)(
        times=modes.times,
        temporal=temporal,
        amplitudes=amplitudes,
        eigenvalues=amplitudes**2,
        shapes=Shapes(field.space, shapes.astype(sums.dtype), kept),
        total_energy=total,
        mean=field.mean,
        metadata=field.metadata.after("extended", **record),
    )


def _chance(products: np.ndarray) -> tuple[float, float]:
    """The energy that chance gives a mode, and how many times that it seldom exceeds.

    From the products of the jackknife's departures, (BLOCKS, BLOCKS). The more nearly these are
    parallel, the fewer independent values a mode has, and the more chance can do.
    """
    squares, pairs = products.diagonal(), np.triu_indices(BLOCKS, 1)
    spread = np.outer(squares, squares)[pairs].sum()
    parallel = np.square(products[pairs]).sum() / spread if spread else 1
    freedom = min(1 / parallel, MOST_FREEDOM)
    ratio = scipy.special.fdtri(freedom, (BLOCKS - 1) * freedom, 1 - FALSE_ALARMS)
    return float((BLOCKS - 1) * squares.mean()), float(ratio)


def check_same_times(times: np.ndarray, metadata: Metadata, field: Field) -> None:
    """Raise an error that names the first difference, if `field` is not at the modes' `times`."""
    _check_unit("times", metadata.time_unit, field.metadata.time_unit)
    ours, theirs = times, field.times
    if len(ours) != len(theirs):
        raise InputError(
            f"the times differ: the modes have {len(ours)} snapshots from {ours[0]:g} to "
            f"{ours[-1]:g}, and the field has {len(theirs)} from {theirs[0]:g} to {theirs[-1]:g}"
        )
    slack = STEP_TOLERANCE * usual_step(ours) if len(ours) > 1 else 0
    if (apart := np.flatnonzero(np.abs(ours - theirs) > slack)).size:
        at = apart[0]
        raise InputError(
            f"the times differ: snapshot {at} is at {ours[at]:g} for the modes, "
            f"and at {theirs[at]:g} for the field"
        )


def check_comparable(other: Field, metadata: Metadata, domain: Domain, n_components: int) -> None:
    """Raise an error that names the mismatch, if `other` cannot meet a record's modes."""
    counts = {
        "dimensions": (domain.dim, other.space.dim),
        "components": (n_components, other.n_components),
    }
    for what, (ours, theirs) in counts.items():
        if ours != theirs:
            raise InputError(f"the modes have {ours} {what}, but the other run has {theirs}")
    names, other_names = metadata.components, other.metadata.components
    if names != other_names and sorted(names) == sorted(other_names):
        raise InputError(
            f"the modes' components are {', '.join(names)}, "
            f"but the other run's are in the order {', '.join(other_names)}"
        )
    _check_unit("lengths", metadata.length_unit, other.metadata.length_unit)
    both = (component_units(one, n_components) for one in (metadata, other.metadata))
    for unit, other_unit in zip(*both, strict=True):
        _check_unit("values", unit, other_unit)
    extent = extent_of(other.space)
    overlap = extent.contains(domain.random_points(OVERLAP_PROBES, np.random.default_rng(0))).mean()
    if overlap < LEAST_OVERLAP:
        ours_from, theirs_from = (
            "{} to {}".format(*(np.array2string(at, precision=4, separator=", ") for at in bounds))
            for bounds in (domain.bounds, extent.bounds)
        )
        raise InputError(
            f"the domains differ: the other run, from {theirs_from}, covers only {overlap:.0%} "
            f"of the modes' domain, from {ours_from}"
        )


@dataclass(frozen=True)
class Quadrature:
    """What takes the coefficients of each of two spaces to where `metric` gives their products."""

    first: LinearMap
    second: LinearMap
    metric: Metric

    @classmethod
    def of(cls, first: Space, second: Space) -> Self:
        """A space's own metric if they are the same. Otherwise nodes where both have fluid."""
        if first is second or checksum(first) == checksum(second):
            same = scipy.sparse.eye_array(first.metric.size, format="csr")
            return cls(same, same, first.metric)
        candidates = [
            (own if isinstance(own, PointSpace | SplineSpace) else lattice_of(own), other)
            for own, other in ((first, second), (second, first))
        ]
        # Values at fixed points are better not interpolated. Else the finer lattice serves.
        nodal, other = max(
            candidates, key=lambda pair: (isinstance(pair[0], PointSpace), pair[0].metric.size)
        )
        nodes = nodal.points if isinstance(nodal, PointSpace) else nodal.nodes
        # A node in a wall stands for the fluid beside it.
        is_in_wall = ~extent_of(nodal).contains(nodes) & Box(*extent_of(other).bounds).contains(
            nodes
        )
        is_shared = extent_of(other).contains(nodes) | is_in_wall
        volumes = nodal.metric.data * is_shared
        volumes *= nodal.metric.data.sum() / volumes.sum()
        used = np.flatnonzero(volumes)
        nodes, metric = nodes[used], Metric.diagonal(volumes[used])
        return cls(first.values_at(nodes), second.values_at(nodes), metric)

    def sample(self, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return combine(self.first, first), combine(self.second, second)

    def products(self, first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Of sampled structures, (n, size, c) conjugated with (m, size, c): (n, m)."""
        weighted = combine(self.metric.matrix, first).conj() * weights
        return np.tensordot(weighted, second, ((1, 2), (1, 2)))


def kept_in_jackknife(n_t: int, n_blocks: int) -> np.ndarray:
    """Marks the snapshots that are left when each block of time is left out: (n_blocks, n_t)."""
    return np.arange(n_t) * n_blocks // n_t != np.arange(n_blocks)[:, None]


def _check_unit(what: str, ours: str, theirs: str) -> None:
    if ours and theirs and ours != theirs:
        raise InputError(f"the units differ: the modes' {what} are in {ours}, not in {theirs}")


def _leading(count: int, n_modes: int | None) -> np.ndarray:
    if n_modes is not None:
        check_count("n_modes", n_modes)
    if count == 0:
        raise InputError("no spatial structure was kept: decompose again with a larger n_spatial")
    return np.arange(count)[:n_modes]


def _cholesky(products: np.ndarray) -> np.ndarray:
    if np.linalg.eigvalsh(products)[0] < DEPENDENT * products.diagonal().real.max():
        raise InputError(
            f"these {len(products)} spatial structures are not independent on the domain that "
            "both have: choose fewer modes"
        )
    return np.linalg.cholesky(products)


def _with_weights(metadata: Metadata, source: Metadata) -> Metadata:
    """With the components' weights of `source`."""
    settings = {step: one for step, one in metadata.settings.items() if step != "weights"}
    if "weights" in source.settings:
        settings["weights"] = source.settings["weights"]
    return replace(metadata, settings=settings)


def _probe(signal: Signal, modes: "Modes") -> Field:
    parts = read_signal(signal, modes.times, modes.metadata)
    values = at_snapshots(parts, modes.times, modes.metadata)
    return replace(parts[0], times=modes.times, coefficients=values[:, None])
