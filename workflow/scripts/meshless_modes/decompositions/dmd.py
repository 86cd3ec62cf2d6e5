"""Dynamic mode decomposition, from K alone."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from meshless_modes.decompositions.correlation import correlation_of
from meshless_modes.decompositions.exponentials import logarithms, optimal_amplitudes, unit_powers
from meshless_modes.decompositions.modes import Expansion
from meshless_modes.decompositions.shapes import Shapes
from meshless_modes.decompositions.truncation import Truncation, checked_band, in_band
from meshless_modes.model.clock import even_step
from meshless_modes.model.field import Field
from meshless_modes.support.arrays import Rows
from meshless_modes.support.errors import InputError, check_choice, check_count
from meshless_modes.support.machine import require_memory

PROPAGATORS = ("least_squares", "short")
LARGEST_DEFAULT_RANK = 200


@dataclass(eq=False, repr=False, kw_only=True)
class DynamicModes(Expansion):
    """The result of DMD, in falling order of amplitude. Each wave is a conjugate pair of modes,
    side by side, with the positive frequency first.

    eigenvalues: (n_modes,), the factor by which a mode changes in one time step.
    frequencies: (n_modes,), arg(eigenvalue) / (2 pi dt).
    growth_rates: (n_modes,), ln|eigenvalue| / dt.
    amplitudes: (n_modes,), each mode's rms over the record in the best fit to all snapshots.
        The modes are not orthogonal, so their shares of energy need not sum to 1.
    """

    kind = "dynamic_modes"

    eigenvalues: np.ndarray
    frequencies: np.ndarray
    growth_rates: np.ndarray

    @property
    def temporal(self) -> np.ndarray:
        """(n_t, n_modes): powers of the eigenvalues, of unit rms, real and positive at first."""
        return self._temporal_at(np.arange(len(self.times)), np.arange(len(self)))

    def _temporal_at(self, snapshots: np.ndarray, modes: np.ndarray) -> np.ndarray:
        return unit_powers(self.eigenvalues[modes], len(self.times), snapshots)


def dmd(
    field: Field,
    rank: int | None = None,
    *,
    energy: float | None = None,
    propagator: str = "least_squares",
    n_spatial: int | None = None,
    spatial_band: ArrayLike | None = None,
    correlation: Rows | None = None,
) -> DynamicModes:
    """Modes that each have one frequency and one growth rate.

    rank: how many POD modes carry the dynamics, less any that are round-off. Without a rank or
        an energy it is half the record, and at most 200.
    energy: use no more POD modes than hold this share of the energy.
    propagator: Schmid's "least_squares", or the "short" form, which damps by about 1 / n_t.
    n_spatial, spatial_band: keep the spatial structures of only the first so many modes of those
        whose |frequency| is within (low, high). A pair is never split.
    correlation: `field.correlation()`, in memory or on disk, if it is already known.
    """
    truncation = Truncation.checked(field, None, energy, n_spatial)
    n_t, dt = len(field), even_step(field.times, "DMD")
    exact_rank = rank if energy is None else None
    if rank is None:
        rank = min(n_t // 2, LARGEST_DEFAULT_RANK) if energy is None else n_t - 1
    else:
        check_count("rank", rank)
        if rank >= n_t:
            raise InputError(f"rank is {rank}, but {n_t} snapshots allow at most {n_t - 1}")
        require_memory(rank * (32 * n_t + 160 * rank), f"DMD of rank {rank}", "lower the rank")
    check_choice("propagator", propagator, PROPAGATORS)
    band = checked_band(spatial_band)
    with threadpool_limits(1):
        record, to_pod, total = _reduce(
            field, correlation, replace(truncation, count=rank), propagator
        )
        if exact_rank and record.shape[1] < exact_rank:
            warnings.warn(
                f"DMD's rank is lowered from {rank} to {record.shape[1]}, "
                "because the field's other POD modes are round-off",
                stacklevel=2,
            )
        eigenvalues, vectors = np.linalg.eig(record[1:].T @ to_pod[:-1])
        eigenvalues, vectors = eigenvalues.astype(complex), vectors.astype(complex)
        fitted = optimal_amplitudes(eigenvalues, vectors, record)
        order, amplitudes = _by_importance(eigenvalues, np.abs(fitted))
        eigenvalues, vectors = (
            eigenvalues[order],
            (vectors * _phases(fitted, eigenvalues))[:, order],
        )
        rates = logarithms(eigenvalues) / dt
        kept = in_band(rates.imag / (2 * np.pi), band)[:n_spatial]
        kept = np.union1d(kept, kept[eigenvalues.imag[kept] > 0] + 1)
        mirrored = eigenvalues.imag[kept] < 0
        leaders = vectors[:, kept[~mirrored]]
        weights = to_pod @ leaders.real + 1j * (to_pod @ leaders.imag)
    coefficients = field.project(weights)[np.cumsum(~mirrored) - 1]
    coefficients.imag[mirrored] *= -1
    return DynamicModes(
        times=field.times,
        eigenvalues=eigenvalues,
        frequencies=rates.imag / (2 * np.pi),
        growth_rates=rates.real.copy(),
        amplitudes=amplitudes,
        shapes=Shapes(field.space, coefficients, kept),
        total_energy=total,
        mean=field.mean,
        metadata=field.metadata.after(
            "dmd",
            rank=len(eigenvalues),
            energy=energy,
            propagator=propagator,
            n_spatial=n_spatial,
            spatial_band=band and list(band),
        ),
    )


def _reduce(
    field: Field, correlation: Rows | None, truncation: Truncation, propagator: str
) -> tuple[np.ndarray, np.ndarray, float]:
    """The record in a POD basis, Psi Sigma; the weights that sum snapshots into that basis,
    Psi / Sigma, both (n_t, rank); and the field's mean square.

    The least-squares form takes its basis from all snapshots but the last.
    """
    products = correlation_of(field, correlation)
    used = products if propagator == "short" else products.part(slice(-1))
    values, vectors = truncation.apply(used.leading, used.trace)
    to_pod = np.zeros((len(field), len(values)))
    np.divide(vectors, np.sqrt(values), out=to_pod[: len(vectors)])
    record = to_pod * values
    if used is not products:
        record[-1] = products.column(-1) @ to_pod
    return record, to_pod, products.trace() / len(field)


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
