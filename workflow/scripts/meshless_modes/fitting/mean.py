"""The time mean of scattered data, in two steps.

Before the fit, splines on ever finer lattices are fitted to all snapshots' particles together. Each
is kept only so far as it helps to predict held-out tracks from their neighbours. So the mean takes
on steady detail that no snapshot resolves, but not the streaks that tracks leave. After the fit,
whatever is still steady in the fitted field joins it.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from meshless_modes.fitting.bsplines import Stencils
from meshless_modes.fitting.lattices import Resolution
from meshless_modes.fitting.validation.holdout import held_out_mask, spread_snapshots
from meshless_modes.fitting.validation.neighbours import NeighbourPredictor
from meshless_modes.model.clock import time_weights
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.model.splines import DEGREE, SplineSpace, knots_of, subdivided
from meshless_modes.preparation.checks.quantities import value_scales
from meshless_modes.support.arrays import LazyRows, mapped, spans
from meshless_modes.support.machine import parallel_map
from meshless_modes.support.progress import tracked

SAMPLED_PARTICLES = 1_000_000
# The tracks with the lowest draws stay out of the first step, and so can judge all that follows.
UNSEEN_SHARE = 1 / 3
# A lattice is fitted to this many particles a node if the sample has them, and never to fewer than
# the second. Coarse lattices need few, since finer ones follow.
AMPLE_PER_NODE, FEWEST_PER_NODE, FEWEST_PARTICLES = 100, 2, 20_000
MOST_NODES = 300_000
# A lattice is fitted with each ridge in turn, a share of the particles at a node. The weak one
# swings wide past the particles, so it must take a clear share off the squared error.
RIDGES_AND_GAINS = ((0.1, 0.0), (1e-3, 0.2))
# The error of the mean alone counts a little, or nothing would hold its largest scales.
PLAIN_SHARE = 0.1
OVERSHOOT = 0.05  # of the range of the values: how far the mean may go beyond them
PARTICLES_AT_ONCE = 2**16


def fit_mean(particles: Particles, resolution: Resolution) -> Field:
    """The first step: a field of one snapshot, on the lattice of kriging or a subdivision of it."""
    sample = particles.select(spread_snapshots(particles, SAMPLED_PARTICLES))
    level = sample.values.rows[:].mean(axis=0, dtype=float)
    layers = _layers(sample.with_values(sample.values.rows[:] - level), resolution)

    lines = resolution.kriging_lines
    finest = max((np.prod(layer.c.shape[:-1]) for layer in layers), default=1)
    parts = np.ceil((2 * finest / np.prod([len(line) for line in lines])) ** (1 / len(lines)))
    space = SplineSpace.on(tuple(subdivided(line, int(parts)) for line in lines), resolution.domain)
    values = sum((layer(space.nodes) for layer in layers), np.tile(level, (space.metric.size, 1)))
    lowest, highest = sample.values.rows[:].min(axis=0), sample.values.rows[:].max(axis=0)
    slack = OVERSHOOT * (highest - lowest)
    values = values.clip(lowest - slack, highest + slack)
    return Field(particles.times[:1], values[None], space, metadata=particles.metadata)


def _layers(sample: Particles, resolution: Resolution) -> list["scipy.interpolate.NdBSpline"]:
    """Splines whose sum is the mean. Each is fitted to what those before it leave."""
    held, positions = held_out_mask(sample, share=UNSEEN_SHARE), sample.positions.rows[:]
    residuals, predictor = sample.values.rows[:].copy(), NeighbourPredictor.of(sample, held, ~held)
    involved = np.union1d(predictor.targets, predictor.neighbours)
    order = np.random.default_rng(0).permutation(np.flatnonzero(~held))

    def errors(values: np.ndarray) -> np.ndarray:
        values = values / value_scales(sample.metadata)
        return np.r_[
            predictor.misfits(values).ravel(), PLAIN_SHARE * values[predictor.targets].ravel()
        ]

    sizes = 4**sample.dim * (2 ** min(sample.dim, 2)) ** np.arange(20)
    layers, sizes = [], sizes[sizes <= min(MOST_NODES, len(order) / FEWEST_PER_NODE)]
    for n_nodes in tracked(sizes.tolist(), "Fitting the mean"):
        lines = resolution.lines(n_nodes)
        rows = order[: max(FEWEST_PARTICLES, AMPLE_PER_NODE * n_nodes)]
        fitted, judged = (Stencils.at(lines, positions[some]) for some in (rows, involved))
        left, change = residuals[rows], np.zeros(residuals.shape)
        weights, wrong = np.zeros((*fitted.shape, sample.n_components)), errors(residuals)
        for ridge, least_gain in RIDGES_AND_GAINS:
            step = fitted.least_squares(left, ridge * len(rows) / n_nodes)
            change[involved] = judged.gather(step)
            if not (share := _useful_share(wrong, effect := errors(change), least_gain)):
                break
            weights += share * step
            left, wrong = left - share * fitted.gather(step), wrong - share * effect
        if weights.any():
            residuals -= _gather(lines, weights, positions)
            layers.append(scipy.interpolate.NdBSpline(tuple(map(knots_of, lines)), weights, DEGREE))
        elif n_nodes > resolution.n_particles / 2:
            break
    return layers


def _useful_share(wrong: np.ndarray, effect: np.ndarray, least_gain: float) -> float:
    """The share of `effect` that takes most off `wrong`, or 0 if the gain is small or chance."""
    products = wrong * effect
    if products.sum() <= 3 * np.linalg.norm(products - products.mean()):
        return 0.0
    share = min(1.0, float(products.sum() / (effect @ effect)))
    pays = np.square(wrong - share * effect).sum() < (1 - least_gain) * wrong @ wrong
    return share if pays else 0.0


def _gather(lines: tuple[np.ndarray, ...], weights: np.ndarray, points: np.ndarray) -> np.ndarray:
    parts = parallel_map(
        lambda rows: Stencils.at(lines, points[rows]).gather(weights),
        spans(len(points), PARTICLES_AT_ONCE),
    )
    return np.concatenate([np.empty((0, weights.shape[-1])), *parts])


def mean_at(mean: Field) -> Callable[[np.ndarray], np.ndarray]:
    """A spline field of one snapshot, as a function: (n, dim) -> (n, n_components)."""
    assert isinstance(mean.space, SplineSpace)
    return partial(_gather, mean.space.lines, mean.space.spline(mean.coefficients[0]).c)


def fluctuations(particles: Particles, mean: Field | None) -> Particles:
    """The particles with `mean`, a spline field, taken off their values. Lazy data stays lazy."""
    if mean is None:
        return particles
    source, positions, steady = particles.values.rows, particles.positions.rows, mean_at(mean)
    rest = LazyRows(
        source.shape,
        source.dtype,
        lambda start, stop: source[start:stop] - steady(positions[start:stop]),
    )
    return particles.with_values(rest[:] if isinstance(source, np.ndarray) else rest)


def centred(field: Field) -> Field:
    """The second step: `field` less its time mean, which joins its `mean`.

    Coefficients in memory are changed in place.
    """
    steady = field.project(time_weights(field.times)[:, None])
    if isinstance(field.coefficients, np.ndarray):
        field.coefficients -= steady
    else:
        field = replace(field, coefficients=mapped(field.coefficients, lambda rows: rows - steady))
    return replace(field, mean=field.mean_plus(steady))
