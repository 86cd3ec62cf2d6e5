"""The sequences lambda^t of DMD, and their best fit to a record. Nothing here overflows."""

import numpy as np
from scipy import linalg

from meshless_modes.support.arrays import slabs

SMALLEST_MODULUS = 1e-100


def logarithms(eigenvalues: np.ndarray) -> np.ndarray:
    """ln(lambda), finite even where lambda is zero."""
    return np.log(np.abs(eigenvalues).clip(SMALLEST_MODULUS)) + 1j * np.angle(eigenvalues)


def unit_powers(eigenvalues: np.ndarray, n_t: int, steps: np.ndarray) -> np.ndarray:
    """lambda^t at `steps`, scaled to unit rms over n_t steps: (n_steps, n_modes)."""
    rates = logarithms(eigenvalues)
    return np.exp(steps[:, None] * rates - _log_rms(rates, n_t))


def optimal_amplitudes(
    eigenvalues: np.ndarray,
    vectors: np.ndarray,
    record: np.ndarray,
    steps: np.ndarray | None = None,
    n_t: int | None = None,
) -> np.ndarray:
    """The complex b that brings (unit_powers * b) @ vectors.T closest to `record`, (n_rows, rank).

    The rows are at `steps` of `n_t`, by default at every one. These are the normal equations of
    Jovanovic, Schmid and Nichols (2014).
    """
    steps = np.arange(len(record)) if steps is None else steps
    n_t, rates = n_t or len(record), logarithms(eigenvalues)
    parts = list(slabs((len(record), 8 * len(rates))))
    if np.array_equal(steps, np.arange(n_t)):
        scales = _log_rms(rates, n_t)
        means = _log_mean_power(rates.conj()[:, None] + rates, n_t)
        products = np.exp(means - scales[:, None] - scales)
    else:
        slabs_of_powers = (unit_powers(eigenvalues, n_t, steps[part]) for part in parts)
        products = sum(powers.conj().T @ powers for powers in slabs_of_powers) / n_t
    normal = (vectors.conj().T @ vectors) * products
    # Seen as real pairs, a complex matrix multiplies a real one at half the cost.
    pairs = np.ascontiguousarray(vectors).view(np.float64)
    right = sum(
        np.einsum(
            "tm,tm->m",
            (record[part] @ pairs).view(complex),
            unit_powers(eigenvalues, n_t, steps[part]),
        )
        for part in parts
    )
    # A repeated eigenvalue with one vector, as in linear growth, makes the equations singular.
    normal[np.diag_indices_from(normal)] += len(rates) * np.finfo(float).eps
    return linalg.lu_solve(linalg.lu_factor(normal, overwrite_a=True), np.conj(right) / n_t)


def _log_rms(rates: np.ndarray, n_t: int) -> np.ndarray:
    return _log_mean_power(2 * rates.real + 0j, n_t).real / 2


def _log_mean_power(rates: np.ndarray, n_t: int) -> np.ndarray:
    """ln of the mean of exp(rate t) over t < n_t: a geometric series, summed from its large end."""
    rates = rates - 2j * np.pi * np.round(rates.imag / (2 * np.pi))
    growing = rates.real > 0
    falling = np.where(growing, -rates, rates)
    falling[falling == 0] = -SMALLEST_MODULUS
    mean = np.expm1(n_t * falling) / np.expm1(falling) / n_t
    return logarithms(mean) + np.where(growing, (n_t - 1) * rates, 0)
