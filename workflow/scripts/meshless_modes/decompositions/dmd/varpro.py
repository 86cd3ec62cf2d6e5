"""The rates of the exponentials that fit a record best, by variable projection.

The amplitudes are linear and are solved for at each iteration, so that only the rates are searched
(Golub and Pereyra; Askham and Kutz). Rates are per time step. One with a positive imaginary part
stands for a conjugate pair, and is fitted as a cosine and a sine, so that the fit stays real.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from meshless_modes.decompositions.timing.periodogram import Periodogram

# A mode that changes by more than e to this power in a step touches only one snapshot.
FASTEST = 5.0
# A pair stays this many radians a step away from zero and from the Nyquist frequency.
MARGIN = 1e-7
MOST_ITERATIONS = 60
# The search ends once a step gains less than this share of the misfit.
SETTLED, ROUGHLY_SETTLED = 1e-9, 1e-4
# A new mode is sought in so many principal directions of the misfit.
DIRECTIONS = 4
STARTING_DECAYS = (-30, -10, -3, -1, 0.1, 1, 3, 10)  # per record


@dataclass
class Iterate:
    """The best linear fit at given rates: one iterate of the search.

    misfit: (n_t, size). `curvature` and `slope` are Gauss-Newton's, by growth rates and then by
    the pairs' angular frequencies. amplitudes: (n_parts, n_rates, size), complex.
    """

    rates: np.ndarray
    misfit: np.ndarray
    cost: float
    curvature: np.ndarray
    slope: np.ndarray
    amplitudes: np.ndarray


@dataclass
class Projection:
    """The least-squares problem in the rates alone.

    record: (n_t, size), at `steps` within `parts`, each of which has amplitudes of its own.
    With `offset`, a constant is fitted besides.
    """

    record: np.ndarray
    steps: np.ndarray
    parts: list[slice]
    offset: bool

    def fits_by_rank(self) -> Iterator[Iterate]:
        """Fits of rank 1, 2 and so on. Each adds to an earlier one what its misfit shows most."""
        earlier, latest = None, self.at_rates(np.empty(0, complex))
        while True:
            starts = [np.append(latest.rates, self._next_decay(latest))]
            if earlier is not None:
                starts.append(np.append(earlier.rates, self._next_wave(earlier)))
            fits = [self.optimise(rates, ROUGHLY_SETTLED) for rates in starts]
            earlier, latest = latest, min(fits, key=lambda fit: fit.cost)
            yield latest

    def optimise(self, rates: np.ndarray, settled: float = SETTLED) -> Iterate:
        """Levenberg and Marquardt's search, from `rates`."""
        paired, damping = rates.imag > 0, 1e-3
        best = self.at_rates(_bounded(rates, paired))
        for _ in range(MOST_ITERATIONS):
            scales = best.curvature.diagonal()
            if not scales.max() > 0:
                break
            scales = scales + 1e-12 * scales.max()
            move = np.linalg.solve(best.curvature + damping * np.diag(scales), best.slope)
            if move @ best.slope <= settled * best.cost:
                break
            rates = best.rates + move[: len(paired)]
            rates[paired] += 1j * move[len(paired) :]
            tried = self.at_rates(_bounded(rates, paired))
            if not tried.cost < best.cost:
                damping = max(10 * damping, 1e-2)
                continue
            gain, best, damping = best.cost - tried.cost, tried, max(damping / 5, 1e-9)
            if gain <= settled * best.cost:
                break
        return best

    def at_rates(self, rates: np.ndarray) -> Iterate:
        count, paired = len(rates), np.flatnonzero(rates.imag > 0)
        size = count + len(paired)
        # Column by column: a growth rate scales a pair's cosine and sine, and a frequency turns
        # each into the other. So each parameter moves one or two columns along one or two others.
        sines = count + np.arange(len(paired))
        along = np.concatenate([np.arange(size), sines, paired])
        moved = np.concatenate([np.arange(size), paired, sines])
        signs = np.concatenate([np.ones(size), -np.ones(len(paired)), np.ones(len(paired))])
        gather = np.eye(size)[np.concatenate([np.arange(count), paired, sines, sines])]
        gather *= signs[:, None]
        misfit = np.empty_like(self.record)
        curvature, slope, amplitudes = np.zeros((size, size)), np.zeros(size), []
        for part in self.parts:
            steps, record = self.steps[part], self.record[part]
            # Each exponential is 1 at its large end, so none overflows.
            elapsed = steps[:, None] - np.where(rates.real > 0, steps[-1], steps[0])
            powers = np.exp(elapsed * rates.real + 1j * np.outer(steps, rates.imag))
            columns = np.hstack([powers.real, powers.imag[:, paired]])
            slopes = columns * np.hstack([elapsed, elapsed[:, paired]])
            if self.offset:
                record, columns, slopes = (a - a.mean(axis=0) for a in (record, columns, slopes))
            inverse = np.linalg.inv(columns.T @ columns + 1e-12 * len(steps) * np.eye(size))
            weights = inverse @ (columns.T @ record)
            misfit[part] = record - columns @ weights
            # Kaufman's Jacobian: only what the columns cannot take up themselves counts.
            slopes -= columns @ (inverse @ (columns.T @ slopes))
            in_time, in_space = slopes.T @ slopes, weights @ weights.T
            products = in_time[np.ix_(along, along)] * in_space[np.ix_(moved, moved)]
            curvature += gather.T @ products @ gather
            slope += (slopes.T @ misfit[part] @ weights.T)[along, moved] @ gather
            amplitudes.append(weights[:count].astype(complex))
            amplitudes[-1][paired] -= 1j * weights[count:]
        cost = float(np.vdot(misfit, misfit))
        return Iterate(rates, misfit, cost, curvature, slope, np.array(amplitudes))

    def _next_wave(self, fit: Iterate) -> complex:
        axes = np.linalg.eigh(fit.misfit.T @ fit.misfit)[1][:, -DIRECTIONS:]
        series, periodogram = fit.misfit @ axes, Periodogram(self.steps, self.parts)
        frequency, _ = periodogram.strongest(series, periodogram.power(series))
        # At zero frequency the misfit has no slope along it, and the search could not leave.
        return 2j * np.pi * max(frequency, 0.25 / periodogram.span)

    def _next_decay(self, fit: Iterate) -> complex:
        rates = np.array(STARTING_DECAYS) / max(self.steps.max(), 1)
        gains = np.zeros(len(rates))
        for part in self.parts:
            columns = np.exp(np.outer(self.steps[part], rates))
            if self.offset:
                columns -= columns.mean(axis=0)
            norms = np.sum(columns**2, axis=0).clip(np.finfo(float).tiny)
            gains += np.sum((columns.T @ fit.misfit[part]) ** 2, axis=1) / norms
        # A little apart, so that no two rates start out equal.
        return complex(rates[gains.argmax()] * (1 + 0.07 * len(fit.rates)))


def _bounded(rates: np.ndarray, paired: np.ndarray) -> np.ndarray:
    turns = np.abs(rates.imag).clip(MARGIN, np.pi - MARGIN)
    return rates.real.clip(-FASTEST, FASTEST) + 1j * np.where(paired, turns, 0)
