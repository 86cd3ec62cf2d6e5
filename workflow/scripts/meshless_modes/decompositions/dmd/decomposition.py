"""Dynamic mode decomposition, on the field's POD coefficients."""

import warnings

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from meshless_modes.decompositions.core.correlation import weighted_field
from meshless_modes.decompositions.core.shapes import Shapes
from meshless_modes.decompositions.core.truncation import Truncation, checked_band, in_band
from meshless_modes.decompositions.dmd.dynamic_modes import DynamicModes
from meshless_modes.decompositions.dmd.exponentials import logarithms
from meshless_modes.decompositions.dmd.variants import Problem
from meshless_modes.decompositions.timing.time_resolution import with_time_doubt
from meshless_modes.model.clock import time_weights
from meshless_modes.model.field import Field
from meshless_modes.model.quantities import Weights
from meshless_modes.support.arrays import Rows
from meshless_modes.support.errors import InputError, check_choice, check_count
from meshless_modes.support.machine import require_memory

PROPAGATORS = ("least_squares", "short")
VARIANTS = ("standard", "optimised", "auto")
BROADBAND = "Trust only modes of small residual: the rest is noise, or calls for Towne's SPOD"


def dmd(
    field: Field,
    rank: int | None = None,
    *,
    variant: str = "standard",
    delays: int | None = None,
    energy: float | None = None,
    propagator: str = "least_squares",
    n_spatial: int | None = None,
    spatial_band: ArrayLike | None = None,
    weights: Weights | None = None,
    correlation: Rows | None = None,
) -> DynamicModes:
    """Modes that each have one frequency and one growth rate. Warns of any `doubt`.

    rank: how many modes, less any that are round-off. Without a rank or an energy, the standard
        DMD takes half the record, and at most 200; the other variants choose one.
    variant: "standard" maps each snapshot to the next. "optimised" fits exponentials to all of
        them, at any times, and is not damped by noise. "auto" chooses the variant, and the rank and
        delays unless they are given, by held-out snapshots.
    delays: how many more snapshots the standard DMD stacks on each. A standing wave needs one.
    energy: the standard DMD uses no more POD modes than hold this share of the energy. The other
        variants find at most twice as many modes.
    propagator: Schmid's "least_squares", or the "short" form, which damps by about 1 / n_t.
    n_spatial, spatial_band: keep the spatial structures of only the first so many modes of those
        whose |frequency| is within (low, high). A pair is never split.
    weights: of the components, as for `pod`.
    correlation: `field.correlation()`, in memory or on disk, if it is already known.
    """
    truncation = Truncation.checked(field, None, energy, n_spatial)
    _check(len(field), rank, variant, delays, propagator)
    band = checked_band(spatial_band)
    field = with_time_doubt(weighted_field(field, weights, correlation))
    problem = Problem(field, correlation, truncation, rank, delays, propagator == "short")
    with threadpool_limits(1):
        standard = variant == "standard"
        found = problem.standard() if standard else problem.fitted(compare=variant == "auto")
        fit, to_pod = found.fit, found.to_pod
        sizes, residuals, left = fit.sizes_and_errors(found.record)
        order, amplitudes = _by_importance(fit.eigenvalues, sizes)
        phases = _phases(fit.factors[0], fit.eigenvalues)
        eigenvalues, vectors = fit.eigenvalues[order], (fit.vectors * phases)[:, order]
        rates = logarithms(eigenvalues) / found.dt
        kept = in_band(rates.imag / (2 * np.pi), band)[:n_spatial]
        kept = np.union1d(kept, kept[eigenvalues.imag[kept] > 0] + 1)
        mirrored = eigenvalues.imag[kept] < 0
        leaders = vectors[:, kept[~mirrored]]
        sums = to_pod @ leaders.real + 1j * (to_pod @ leaders.imag)
    coefficients = field.project(sums)[np.cumsum(~mirrored) - 1]
    coefficients.imag[mirrored] *= -1
    beyond = max(found.total - np.vdot(found.record, found.record) / len(field), 0)
    error = float(np.sqrt((left + beyond) / found.total))
    optimised = found.settings["variant"] == "optimised"
    modes = DynamicModes(
        times=field.times,
        eigenvalues=eigenvalues,
        frequencies=rates.imag / (2 * np.pi),
        growth_rates=rates.real.copy(),
        amplitudes=amplitudes,
        residuals=residuals[order],
        error=error,
        steps=fit.part_times.steps,
        factors=(fit.factors / phases)[:, order] / amplitudes.clip(np.finfo(float).tiny),
        offset=None if fit.offset is None else field.project(to_pod @ fit.offset[:, None])[0],
        energies=fit.energies(time_weights(field.times))[order] if optimised else None,
        shapes=Shapes(field.space, coefficients, kept),
        total_energy=found.total,
        mean=field.mean,
        metadata=field.metadata.after(
            "dmd",
            rank=len(eigenvalues),
            **found.settings,
            error=error,
            energy=energy,
            propagator=propagator,
            n_spatial=n_spatial,
            spatial_band=band and list(band),
        ),
    )
    if rank and energy is None and len(modes) < rank:
        warnings.warn(
            f"DMD's rank is lowered from {rank} to {len(modes)}, "
            "because the field's other POD modes are round-off",
            stacklevel=2,
        )
    if modes.misfit:
        advice = "Try the variant auto" if standard else BROADBAND
        warnings.warn(f"{modes.misfit}. {advice}", stacklevel=2)
    elif modes.doubt and "time_resolution" not in field.metadata.settings:
        warnings.warn(f"{modes.doubt}. It takes a longer record to tell", stacklevel=2)
    return modes


def _check(n_t: int, rank: int | None, variant: str, delays: int | None, propagator: str) -> None:
    check_choice("variant", variant, VARIANTS)
    check_choice("propagator", propagator, PROPAGATORS)
    if rank is not None:
        check_count("rank", rank)
        if rank >= n_t:
            raise InputError(f"rank is {rank}, but {n_t} snapshots allow at most {n_t - 1}")
        require_memory(rank * (32 * n_t + 160 * rank), f"DMD of rank {rank}", "lower the rank")
    if delays is not None:
        check_count("delays", delays, 0)
    if variant == "optimised" and delays:
        raise InputError("the optimised DMD takes no delays: it finds standing waves without them")
    if variant != "standard" and propagator == "short":
        raise InputError('propagator="short" belongs to the standard DMD')


def _by_importance(eigenvalues: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The order of the modes, and their amplitudes in it. Ties go to the lower frequency."""
    # LAPACK lists the upper member of a pair first. Equal keys keep the two together.
    lower = np.flatnonzero(eigenvalues.imag < 0)
    sizes = sizes.copy()
    sizes[lower] = sizes[lower - 1]
    levels = np.round(np.log(sizes.clip(np.finfo(float).tiny)), 5)
    order = np.lexsort((np.abs(np.angle(eigenvalues)), -levels))
    return order, sizes[order]


def _phases(fitted: np.ndarray, eigenvalues: np.ndarray) -> np.ndarray:
    """The phases of the fit, which the spatial structures take on. A real mode stays real."""
    return np.where(
        eigenvalues.imag == 0, np.copysign(1, fitted.real), np.exp(1j * np.angle(fitted))
    )
