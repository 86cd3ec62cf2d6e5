"""Learning the prior: fit, measure the error at held-out particles, learn from the fit, repeat."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from meshless_modes.fitting.pooled.lattice import Lattice
from meshless_modes.fitting.pooled.posterior import Estimate, Model, solve
from meshless_modes.fitting.pooled.wiener import WienerFilter
from meshless_modes.fitting.pooled.windows import Sampling, Window
from meshless_modes.support.machine import parallel_map, require_memory

STEPS = 6
MOST_ROUNDS = 8  # on one lattice
ROUND_GAIN = 0.04  # a round that takes less than this share off the error is the lattice's last
MOST_LATTICES = 5
LATTICE_GAIN = 0.06  # likewise, a lattice that gains less than this is the last
REFINEMENT = 2.0  # nodes of a lattice over those of the one before
MOST_STATE_ENTRIES = 10**8  # over all the training windows
STATES_AT_ONCE = 12
FLOOR = 0.1  # share of the particles' freedom that is left to what no mode describes
MOST_TRUST = 4.0  # beyond this, conjugate gradients slow down and the fit gains nothing
LEAST_VARIANCE = 0.02  # of the mean: stronger contrasts slow conjugate gradients down too


@dataclass(frozen=True)
class TrainingWindow:
    """A window to learn from. held: (n,), held-out marks. signs: (n,), random, one per track."""

    window: Window
    held: np.ndarray
    signs: np.ndarray


@dataclass(frozen=True)
class Round:
    """A model on its lattice, and the norm of its errors at the held-out particles."""

    lattice: Lattice
    model: Model
    estimates: list[Estimate]
    error: float


def learn(
    samples: list[TrainingWindow], lattice: Lattice, units: np.ndarray, goal: float
) -> Iterator[Round]:
    """Each round that beats all before it, on ever finer lattices for as long as that pays.

    units: (n_components,), what an error of 1 in each component counts for.
    goal: the error to beat. Learning ends when that is out of sight.
    """
    window = samples[0].window
    entries_per_node = len(samples) * len(window.values) * window.n_slots
    best = None
    for _ in range(MOST_LATTICES):
        coarser = best
        for best in _rounds(samples, lattice, units, coarser):
            yield best
        if best and coarser and best.error >= (1 - LATTICE_GAIN) * coarser.error:
            return
        finer = REFINEMENT ** (-1 / len(lattice.shape))
        # The prospect is of two more lattices that gain as this one did, or as their spacing does.
        if best and best.error * (best.error / coarser.error if coarser else finer) ** 2 > goal:
            return
        lattice = Lattice(lattice.domain, lattice.spacing / REFINEMENT ** (1 / len(lattice.shape)))
        if lattice.size * entries_per_node > MOST_STATE_ENTRIES:
            return


def _rounds(
    samples: list[TrainingWindow], lattice: Lattice, units: np.ndarray, best: Round | None
) -> Iterator[Round]:
    n_slots = samples[0].window.n_slots
    require_memory(
        STATES_AT_ONCE * 4 * len(samples) * len(units) * lattice.size * n_slots,
        f"learning the pooled prior on {lattice.size} functions",
        'use method="snapshot" or a smaller domain',
    )
    samplings = list(parallel_map(lambda sample: Sampling(sample.window, lattice), samples))
    if best is None:
        blank = np.zeros((len(units), lattice.size, n_slots), np.float32)
        estimates = [Estimate(blank, blank, sample.window.values) for sample in samples]
    else:
        states = [lattice.resample(old.state, best.lattice) for old in best.estimates]
        estimates = [
            Estimate(state, state, old.residuals)
            for state, old in zip(states, best.estimates, strict=True)
        ]
    previous = np.inf
    for _ in range(MOST_ROUNDS):
        model, estimates = _improve(samples, samplings, estimates)
        squares = sum(
            np.square(estimate.residuals[:, sample.held], dtype=float).sum(axis=1)
            for sample, estimate in zip(samples, estimates, strict=True)
        )
        error = float(np.sqrt(np.sum(squares * units**2)))
        if best is not None and error >= best.error:
            return
        yield (best := Round(lattice, model, estimates, error))
        if error >= (1 - ROUND_GAIN) * previous:
            return
        previous = error


def _improve(
    samples: list[TrainingWindow], samplings: list[Sampling], estimates: list[Estimate]
) -> tuple[Model, list[Estimate]]:
    """A new model, and the fit that it gives.

    A fit is smoother than the flow, so a prior learned from it would be too. Adding back the errors
    that it would make at unseen particles gives the flow plus noise of a size that can be measured.
    """
    lattice = samplings[0].lattice
    density, trust, variance = _error_maps(samples, samplings, estimates)
    scale = np.sqrt(variance / density)[..., None]

    def observe(at: int) -> tuple[np.ndarray, np.ndarray]:
        sample, sampling, estimate = samples[at], samplings[at], estimates[at]
        errors = estimate.residuals * (trust / variance)[:, sampling.nodes] * ~sample.held
        noisy = estimate.state / scale + scale * sampling.spread(errors)
        return noisy, scale * sampling.spread(errors * sample.signs)

    noisy, noise = zip(*parallel_map(observe, range(len(samples))), strict=True)
    floor = FLOOR * min(1.0, float(np.median(density)))
    wiener = WienerFilter.learn(list(noisy), list(noise), lattice.shape, floor)
    del noisy, noise
    model = Model(wiener, scale, np.minimum(trust, MOST_TRUST) / variance)

    def refit(at: int) -> Estimate:
        sample, source = samples[at], estimates[at].source
        values = sample.window.values
        return solve(model, samplings[at], values, STEPS, used=~sample.held, source=source)

    return model, list(parallel_map(refit, range(len(samples))))


def _error_maps(
    samples: list[TrainingWindow], samplings: list[Sampling], estimates: list[Estimate]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Three smooth maps over the nodes.

    density: (n_nodes,), fitted particles in a cell and a snapshot.
    trust: (n_components, n_nodes), the error at held-out particles over that at fitted ones.
    variance: (n_components, n_nodes), of the error at unseen particles.
    """
    lattice = samplings[0].lattice
    fitted, held = np.zeros((2, 1 + len(estimates[0].residuals), lattice.size))
    for sample, sampling, estimate in zip(samples, samplings, estimates, strict=True):
        moments = np.vstack([np.ones_like(sample.signs), estimate.residuals**2])
        fitted += sampling.sums(moments * ~sample.held)
        held += sampling.sums(moments * sample.held)

    def local_mean(sums: np.ndarray, width: float) -> np.ndarray:
        # A little of the overall mean steadies cells that few particles visit.
        overall = (sums[1:].sum(axis=1, keepdims=True) + 1e-12) / max(sums[0].sum(), 1)
        smooth = lattice.smooth(sums, width)
        return (smooth[1:] + 0.1 * overall) / (smooth[0] + 0.1)

    trust = np.clip(np.sqrt(local_mean(held, 2.5) / local_mean(fitted, 2.5)), 1, 20)
    variance = local_mean(fitted, 1.5) * trust**2
    variance += LEAST_VARIANCE * variance.mean(axis=1, keepdims=True)
    n_snapshots = sum(np.count_nonzero(np.bincount(sample.window.slots)) for sample in samples)
    fluid = lattice.fluid_share()
    counts, room = lattice.smooth(np.stack([fitted[0] / n_snapshots, fluid]), 1.0)
    usual = fitted[0].sum() / n_snapshots / max(fluid.sum(), 1)
    density = np.maximum((counts + 0.01 * usual) / (room + 0.01), 0.1 * usual)
    return density.astype(np.float32), trust.astype(np.float32), variance.astype(np.float32)
