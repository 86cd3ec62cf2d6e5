"""The average at each phase of a cycle, and the split into mean, coherent and random energy."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from meshless_modes.decompositions.core.comparison import kept_in_jackknife
from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.core.truncation import check_energy
from meshless_modes.decompositions.pod import pod
from meshless_modes.derived.phases import FEWEST_CYCLES, phases_of_modes, phases_of_signal
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.occupancy import STEPS, Occupancy
from meshless_modes.model.nodal import energy_components, energy_unit, snapshot_weights
from meshless_modes.model.runs import own_clock
from meshless_modes.model.splines import SplineSpace
from meshless_modes.readers.signals import Signal
from meshless_modes.support.arrays import SMALL_SLAB, LazyRows, slabs
from meshless_modes.support.errors import InputError, check_count, check_positive
from meshless_modes.support.machine import require_memory

SNAPSHOTS_PER_TERM = 3
# The least eigenvalue of the terms' products. It is 1 if the phases are spread evenly.
LEAST_COVER = 0.1
SIGNIFICANT = 2  # a harmonic's energy over that of its sampling noise
LOCKED = 0.8  # below this share of its energy, the fundamental has drifted from the phase
LEAST_LASTING = 0.7  # below this correlation from cycle to cycle, no drift can be told
FEWEST_IN_A_CYCLE = 8  # snapshots over which the fundamental's own phase is taken


def phase_average(
    field: Field,
    *,
    frequency: float | None = None,
    modes: Modes | None = None,
    pair: Sequence[int] = (0, 1),
    signal: Signal | None = None,
    n_phases: int = 16,
) -> Field:
    """The average at `n_phases` phases, as a field whose times are those phases in degrees.

    Its values are the coherent part, and its `mean` is the time mean. The phase comes from one of:
    frequency: in cycles per unit of time. The phase is zero at time zero.
    modes: the angle between the coefficients of this `pair` of them. By default, the field's POD.
    signal: a CSV file of times and one column, or (n_t,) values. The phase is zero at its maxima.

    Fewer than n_phases / 2 harmonics are fitted, so no bin blurs the cycle. Those beyond the last
    that stands out from its sampling noise are left out.

    `metadata.settings["phase_average"]` holds the "mean_energy", "coherent_energy" and
    "random_energy": means over the fluid of half the squared velocity, which sum to the field's.
    Sampling noise counts as random. It also holds the "coherent_energy_error", the rms
    "sampling_error" of the average, the "harmonics", the snapshots' "phases" and any "doubts".
    """
    if not isinstance(field, Field):
        raise InputError(f"a phase average needs a Field, not {type(field).__name__}")
    check_count("n_phases", n_phases, 3)
    field = field.without_mean()
    phases, record = _phases(field, frequency, modes, pair, signal)
    cycles = np.abs(np.angle(np.exp(1j * np.diff(phases, prepend=phases[0])))).cumsum() / 2 / np.pi
    harmonics, noise, error = _harmonics(field, phases, cycles[-1], (n_phases - 1) // 2)
    count = len(harmonics) // 2
    residuals = _residuals(field, _terms(phases, count), harmonics)

    angles = 2 * np.pi * np.arange(n_phases) / n_phases
    values = np.tensordot(_terms(angles, count), harmonics, 1).astype(field.coefficients.dtype)
    average = Field(np.degrees(angles), values, field.space, field.mean)
    if field.occupancy is not None:
        average = _within_fluid(average, residuals, phases)
    elif (domain := field.domain) is not None and domain.moving_bodies:
        fixed = replace(domain, obstacles=tuple(one for one in domain.obstacles if not one.moves))
        average.space = replace(field.space, domain=fixed)  # type: ignore[call-arg]

    record |= _energies(field, residuals, noise)
    record["doubts"] += _doubts(record, error, _locked_share(field, phases, cycles, harmonics))
    for doubt in record["doubts"]:
        warnings.warn(doubt, stacklevel=2)
    by_phase = replace(field.metadata, time_unit="deg", runs=(), reference_speed=None)
    average.metadata = by_phase.after(
        "phase_average",
        **record,
        energy_unit=energy_unit(field),
        coherent_energy_error=error,
        sampling_error=(2 * noise) ** 0.5,
        harmonics=count,
        time_unit=field.metadata.time_unit,
        phases=(np.degrees(phases) % 360).tolist(),
    )
    return average


def _phases(
    field: Field,
    frequency: float | None,
    modes: Modes | None,
    pair: Sequence[int],
    signal: Signal | None,
) -> tuple[np.ndarray, dict[str, Any]]:
    """The phase of each snapshot, (n_t,), and a record of where it comes from."""
    if sum(one is not None for one in (frequency, modes, signal)) > 1:
        raise InputError("give only one of frequency, modes and signal")
    if frequency is not None:
        check_positive("frequency", frequency)
        phases = 2 * np.pi * frequency * own_clock(field.times, field.metadata.runs)
        return phases, {"by": "frequency", "frequency": float(frequency), "doubts": []}
    if signal is not None:
        phases, frequency = phases_of_signal(field, signal)
        return phases, {"by": "signal", "frequency": frequency, "doubts": []}
    if modes is None:
        wanted = max(int(np.max(pair)) + 1, 2)
        modes = pod(replace(field, halves=None), wanted, n_spatial=0)
    phases, doubts = phases_of_modes(field, modes, pair)
    return phases, {"by": "modes", "pair": [int(at) for at in pair], "doubts": doubts}


def _terms(phases: np.ndarray, count: int) -> np.ndarray:
    """A constant, then each harmonic's cosine and sine, all of unit rms: (n, 2 count + 1)."""
    waves = np.sqrt(2) * np.exp(1j * np.outer(phases, np.arange(1, count + 1)))
    return np.column_stack([np.ones(len(phases)), waves.view(float)])


def _harmonics(
    field: Field, phases: np.ndarray, n_cycles: float, most: int
) -> tuple[np.ndarray, float, float]:
    """The coefficients of the `_terms`; the energy of their noise; the error of their energy.

    The last two come from a jackknife over blocks of time, as close snapshots are not independent.
    """
    if n_cycles < 0.9 * FEWEST_CYCLES:
        raise InputError(
            f"the snapshots pass through the cycle {n_cycles:.1f} times, and a phase average "
            f"needs {FEWEST_CYCLES}: the record is too short, or sampled in step with the cycle"
        )
    kept = kept_in_jackknife(len(field), int(np.clip(n_cycles, 4, 8)))
    weights = np.vstack([np.ones(len(field)), kept]) * snapshot_weights(field)
    weights /= weights.sum(axis=1, keepdims=True)
    for count in range(min(most, (len(field) // SNAPSHOTS_PER_TERM - 1) // 2), 0, -1):
        terms = _terms(phases, count)
        weighted = weights[:, None] * terms.T
        if np.linalg.eigvalsh(weighted @ terms).min() > LEAST_COVER:
            break
    else:
        raise InputError(
            f"the {len(field)} snapshots do not cover the cycle: they are too few, or fall on "
            "too few phases"
        )
    solvers = np.linalg.solve(weighted @ terms, weighted)
    n_sums = solvers[..., 0].size
    require_memory(3 * n_sums * field.coefficients[:1].nbytes, "a phase average", "lower n_phases")
    sums = _unmasked(field).project(solvers.reshape(n_sums, -1).T)
    fits = sums.reshape(*solvers.shape[:2], *sums.shape[1:])

    def of_harmonics(coefficients: np.ndarray) -> np.ndarray:
        return _energy(field, coefficients[1:]).reshape(count, 2).sum(axis=1)

    energies, middle = np.array([of_harmonics(fit) for fit in fits]), fits[1:].mean(axis=0)
    noises = (len(kept) - 1) * np.mean([of_harmonics(fit - middle) for fit in fits[1:]], axis=0)
    last = np.flatnonzero(energies[0] > SIGNIFICANT * noises).max(initial=0) + 1
    noise, freedom = float(noises[:last].sum()), len(kept) - 1
    # The noise that is taken off the energy is itself uncertain.
    variance = freedom * energies[1:, :last].sum(axis=1).var() + 2 * noise**2 / freedom
    return fits[0, : 2 * last + 1].copy(), noise, float(variance**0.5)


def _counted(field: Field) -> np.ndarray:
    """1 for the components that the energy sums over, and 0 for the others: (n_components,)."""
    return np.isin(range(field.n_components), energy_components(field)).astype(float)


def _energy(field: Field, coefficients: np.ndarray) -> np.ndarray:
    """(n, n_coefficients, n_components) -> (n,)."""
    return field.space.metric.mean_squares(coefficients, _counted(field)) / 2


def _unmasked(field: Field) -> Field:
    """The field as it goes on beyond a moving fluid. A mask's edge would ring in the harmonics."""
    if field.masked is None:
        return field
    shape, dtype = field.coefficients.shape, field.coefficients.dtype
    rows = LazyRows(shape, dtype, lambda start, stop: field.unmasked_at(np.arange(start, stop)))
    return replace(field, coefficients=rows, masked=None)


def _residuals(field: Field, terms: np.ndarray, harmonics: np.ndarray) -> Field:
    """The field less its phase average, made as it is read."""
    source = _unmasked(field).coefficients

    def read(start: int, stop: int) -> np.ndarray:
        return source[start:stop] - np.tensordot(terms[start:stop], harmonics, 1)

    rest = LazyRows(source.shape, source.dtype, read, SMALL_SLAB)
    lazy = replace(field, coefficients=rest)
    return lazy if field.occupancy is None else lazy.within_fluid(rest)


def _within_fluid(average: Field, residuals: Field, phases: np.ndarray) -> Field:
    """The average over the times as fluid, at the places that are mostly fluid at each phase."""
    occupancy, space = residuals.occupancy, residuals.space
    assert occupancy is not None and isinstance(space, SplineSpace)
    apart = np.abs(np.angle(np.exp(1j * (phases[:, None] - np.radians(average.times)))))
    width = max(np.pi / len(average), 1.5 * apart.min(axis=0).max())
    near = snapshot_weights(residuals)[:, None] * (1 - apart / width).clip(0)
    near /= near.sum(axis=0)
    shares = np.zeros((len(average), *space.kept.shape))
    for rows in slabs(residuals.coefficients.shape, SMALL_SLAB):
        shares += np.tensordot(near[rows].T, occupancy.fractions(residuals.times[rows]), 1)
    # This takes out what the harmonics owe to values beyond the fluid.
    corrections = residuals.project(near) / shares[:, space.kept, None].clip(0.5)
    by_phase = Occupancy(
        occupancy.steady(),
        space.lines,
        average.times,
        average.times,
        clearances=np.rint(STEPS * (shares - 0.5)).astype(np.int8),
        time_shares=occupancy.time_shares,
        empty_shares=near.T @ occupancy.empty_shares,
    )
    average = replace(average, space=replace(space, domain=by_phase))
    return average.within_fluid(average.coefficients + corrections.astype(np.float32))


def _energies(field: Field, residuals: Field, noise: float) -> dict[str, float]:
    assert field.mean is not None
    weights, parts = snapshot_weights(field), list(slabs(field.coefficients.shape, SMALL_SLAB))
    total, left = (
        sum(weights[rows] @ _energy(field, one.coefficients[rows]) for rows in parts)
        for one in (field, residuals)
    )
    mean, fluid = _energy(field.mean, field.mean.coefficients[:])[0], 1.0
    if (occupancy := field.occupancy) is not None:
        assert isinstance(field.space, SplineSpace) and occupancy.time_shares is not None
        shares = occupancy.time_shares[field.space.kept]
        mean = _energy(field, field.mean.evaluate(field.space.nodes) * np.sqrt(shares)[:, None])[0]
        fluid = shares @ field.space.metric.data
    check_energy(total)
    coherent = max(total - left - noise, 0)
    parts_of_energy = {"mean": mean, "coherent": coherent, "random": total - coherent}
    return {f"{name}_energy": float(one / fluid) for name, one in parts_of_energy.items()}


def _locked_share(
    field: Field, phases: np.ndarray, cycles: np.ndarray, harmonics: np.ndarray
) -> float:
    """The fundamental's energy, over what it would be if each cycle were given its own phase."""
    shape = field.space.metric.matrix @ (harmonics[1] + 1j * harmonics[2]) * _counted(field)
    parts = slabs(field.coefficients.shape, SMALL_SLAB)
    series = np.concatenate([np.tensordot(field.coefficients[rows], shape) for rows in parts])
    together = np.ceil(FEWEST_IN_A_CYCLE * cycles[-1] / len(field))
    starts = np.flatnonzero(np.diff(cycles // together, prepend=-1))
    weights = snapshot_weights(field)
    sums = np.add.reduceat(weights * series * np.exp(-1j * phases), starts)
    spans = np.add.reduceat(weights, starts)
    # A drift is slow, so it leaves the product of one cycle with the next. Random motion does not.
    lasting = abs(np.vdot(sums[:-1], sums[1:]))
    if lasting <= LEAST_LASTING * np.abs(sums[:-1] * sums[1:]).sum():
        return 1.0
    return float(abs(sums.sum()) ** 2 * (spans[:-1] @ spans[1:]) / lasting)


def _doubts(record: dict[str, Any], error: float, locked: float) -> list[str]:
    if locked < LOCKED and record["by"] != "modes":
        return [
            f"the flow drifts from the phase of the {record['by']}: the average keeps only "
            f"{locked:.0%} of the energy that its fundamental has cycle by cycle. "
            "Take the phase from a pair of modes"
        ]
    if record["coherent_energy"] <= 2 * error:
        return ["nothing in the phase average stands out from its sampling noise"]
    return []
