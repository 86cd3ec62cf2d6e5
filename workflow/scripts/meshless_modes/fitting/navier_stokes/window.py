"""The fit in one window of time: the least sum of misfit, residual and a prior's cost."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import Self

import numpy as np
import scipy

from meshless_modes.fitting.navier_stokes import kernels
from meshless_modes.fitting.navier_stokes.descent import minimise
from meshless_modes.fitting.navier_stokes.kernels import Sparse
from meshless_modes.fitting.navier_stokes.observations import Observations
from meshless_modes.fitting.navier_stokes.settings import Scales, Settings
from meshless_modes.fitting.navier_stokes.waves import Synthesis, Waves, new_rows
from meshless_modes.fitting.walls.conditions import WallConditions
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.particles import Particles
from meshless_modes.model.runs import own_clock
from meshless_modes.model.splines import nodes_of
from meshless_modes.support.simd import LANES

# Each lattice's cell over the last one's, and its fewest steps: large eddies are found cheaply.
LEVELS = ((2.2, 30), (1.4, 70), (1.0, 70))
# The cosines in time reach beyond the window by this share of it, so its ends may have any slope.
OVERHANG = 0.07
# The margin around the box, in which the series comes back to its other side. It is at least so
# many cells, eddies, and distances that the stream covers in a window. A plane can afford more.
MARGIN_CELLS, MARGIN_EDDIES, MARGIN_DRIFTS = 4, {2: 2.0, 3: 0.7}, 0.2
CUTOFF = 3.0  # the prior's variance has fallen by this many factors of e at the shortest wave
# The preconditioner. Few waves meet a particle squarely, and the pressure has far to go.
DATA_SHARE, PRESSURE_STEP = 0.07, 2.5


@dataclass(frozen=True)
class Cosines:
    """The functions of time, from `start` to `stop`. Each has a mean square of about 1."""

    start: float
    stop: float

    @property
    def frequencies(self) -> np.ndarray:
        """Angular, (LANES,)."""
        return np.pi * np.arange(LANES) / (1 + 2 * OVERHANG) / (self.stop - self.start)

    @property
    def instants(self) -> np.ndarray:
        """Where the equations are checked, (LANES,)."""
        return self.start + (np.arange(LANES) + 0.5) / LANES * (self.stop - self.start)

    def at(self, times: np.ndarray, order: int = 0) -> np.ndarray:
        """Their values or derivatives, (n, LANES)."""
        since = times[:, None] - self.start + OVERHANG * (self.stop - self.start)
        sizes = np.where(self.frequencies > 0, 2**0.5, 1) * self.frequencies**order
        return (sizes * np.cos(self.frequencies * since + order * np.pi / 2)).astype(np.float32)


@dataclass(frozen=True)
class Flow:
    """A window's velocity: `stream`, plus B-splines with `weights`, (n_nodes, dim) rows."""

    waves: Waves
    cosines: Cosines
    weights: np.ndarray
    stream: np.ndarray
    converged: bool

    def at(self, times: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """At (n,) times and (n, dim) positions: (n, dim)."""
        values = np.empty(positions.shape[::-1], np.float32)
        kernels.gather(_stencils(self.waves, self.cosines, times, positions), self.weights, values)
        return values.T + self.stream

    def at_nodes(self, times: np.ndarray) -> np.ndarray:
        """At the nodes in the box: (n_t, n_0, n_1, ..., dim)."""
        values = self.weights.reshape(*self.waves.shape, -1, LANES)
        for axis in range(self.waves.dim):
            values = scipy.ndimage.correlate1d(values, [1 / 6, 4 / 6, 1 / 6], axis)
        inside = values[(slice(1, -1),) * self.waves.dim]
        return np.moveaxis(inside @ self.cosines.at(times).T, -1, 0) + self.stream


@dataclass(frozen=True)
class Model:
    """All that the windows of a record share. They fill the box from `lower` to `upper`."""

    domain: Domain
    lower: np.ndarray
    upper: np.ndarray
    walls: WallConditions | None
    scales: Scales
    settings: Settings

    @cached_property
    def waves(self) -> list[Waves]:
        """For each level."""
        cell = self.settings.cell
        eddy = min(self.scales.eddy, (self.upper - self.lower).max() / 3)
        drifts = np.abs(self.scales.stream) * self.settings.duration
        least = max(MARGIN_CELLS * cell, MARGIN_EDDIES[len(drifts)] * eddy)
        margin = np.maximum(MARGIN_DRIFTS * drifts, least)
        return [Waves(self.lower, self.upper, ratio * cell, margin) for ratio, _ in LEVELS]

    @cached_property
    def levels(self) -> list["Level"]:
        return [Level.of(self, waves) for waves in self.waves]

    def solve(self, window: Particles) -> Flow:
        """The flow through the particles of one window, which are in memory."""
        # A lone frame lasts for a step.
        half = max(np.ptp(window.times), self.scales.step) / 2
        middle = window.times[[0, -1]].mean()
        cosines = Cosines(middle - half, middle + half)
        clocks = own_clock(cosines.instants.clip(*window.times[[0, -1]]), window.metadata.runs)
        if not window.counts.any():  # as in a half of very few tracks
            weights = np.zeros((prod(self.waves[-1].shape) * window.dim, LANES), np.float32)
            return Flow(
                self.waves[-1], cosines, weights, np.array(self.scales.stream, np.float32), True
            )
        observations = self.observations(window)
        unknowns, coarser = np.empty((0, LANES), np.float32), None
        for level, (_, n_steps) in zip(self.levels, LEVELS, strict=True):
            cost = Cost(self, level, cosines, observations, self.fluid(level.waves, clocks))
            start = level.waves.refined(unknowns, coarser) / cost.scale
            scaled, converged = minimise(cost, start.ravel(), n_steps)
            unknowns, coarser = scaled.reshape(-1, LANES) * cost.scale, level.waves
        return Flow(level.waves, cosines, cost.spline.to_nodes(unknowns), cost.stream, converged)

    def observations(self, window: Particles) -> Observations:
        bounds = self.lower, self.upper
        return Observations.of(window, self.walls, self.scales, self.settings, bounds)

    def fluid(self, waves: Waves, clocks: np.ndarray) -> np.ndarray:
        """Where the equations count: (n_nodes, LANES). No lattice resolves the layer on a wall."""
        nodes, bounds = nodes_of(waves.lines), self.domain.bounds
        if not self.domain.moving_bodies:
            clocks = clocks[:1]
        in_box = np.pad(np.ones(np.subtract(waves.shape, 2), bool), 1).ravel()
        marks = np.tile(in_box, (len(clocks), 1))
        for axis, sign in product(np.eye(waves.dim), (-1, 1)):
            near = nodes + sign * self.settings.clearance * waves.cell * axis
            marks &= self.domain.fluid(near.clip(*bounds), clocks)
        return np.broadcast_to(marks.T, (len(nodes), LANES))


@dataclass(frozen=True)
class Level:
    """One lattice's matrices, and the prior's variances over its waves, (n_unknowns,)."""

    waves: Waves
    spline: Sparse
    terms: Sparse
    steady: np.ndarray
    unsteady: np.ndarray

    @classmethod
    def of(cls, model: Model, waves: Waves) -> Self:
        scales, settings, k = model.scales, model.settings, waves.wavenumbers

        def spectrum(roughness: float, cutoff: float) -> np.ndarray:
            shape = (1 + (k * scales.eddy / 1.5) ** 2) ** -(waves.dim / 2 + roughness)
            shape *= np.exp(-cutoff * k / model.waves[-1].highest)
            return shape / shape[~waves.is_pressure].sum()

        return cls(
            waves,
            waves.spline(),
            waves.terms(settings.viscosity, np.array(scales.stream)),
            # A mean flow has thin layers, and the spectrum of a jump.
            scales.steady * spectrum(0.5, 0),
            max(scales.unsteady, scales.steady / 100) * spectrum(settings.roughness, CUTOFF),
        )


class Cost:
    """The cost and its gradient, in unknowns that are divided by `scale`, (n_unknowns, LANES).

    That scale is from an estimate of the cost's curvature at each wave and frequency.
    """

    def __init__(
        self,
        model: Model,
        level: Level,
        cosines: Cosines,
        observations: Observations,
        fluid: np.ndarray,
    ) -> None:
        waves, scales, settings = level.waves, model.scales, model.settings
        self._waves, self._observations = waves, observations
        self.stream = np.array(scales.stream, np.float32)
        self.spline, self._terms = Synthesis(waves, level.spline), Synthesis(waves, level.terms)
        self._stencils = _stencils(waves, cosines, observations.times, observations.positions)
        self._sampled = np.empty(observations.positions.shape[::-1], np.float32)
        self._in_time = np.hstack([cosines.at(cosines.instants, order).T for order in (0, 1)])

        # The weight of the squared residual, for each unit of volume, over the whole window.
        passages = (cosines.stop - cosines.start) / scales.passage
        weight = passages / scales.spacing**waves.dim / settings.imbalance**2
        self._weights = new_rows(len(fluid))
        by_line = fluid.reshape(waves.shape[0], -1, LANES).swapaxes(0, 1).reshape(-1, LANES)
        self._weights[:] = by_line * np.sqrt(weight * waves.cells.prod() / LANES)

        k, omega = waves.wavenumbers[:, None], cosines.frequencies
        sweeping = scales.speed**2 / waves.dim * (k**2 + scales.eddy**-2)
        in_time = (1 + omega**2 / (1.3 * sweeping)) ** -3
        variances = level.unsteady[:, None] * in_time / in_time.sum(axis=1, keepdims=True)
        variances[:, 0] += level.steady
        precisions = ~waves.is_pressure[:, None] / variances

        volume = waves.periods.prod()
        seen = observations.precision / waves.dim * volume / (waves.upper - waves.lower).prod()
        rates = omega**2 + sweeping + (settings.viscosity * k**2) ** 2
        curvatures = DATA_SHARE * seen + weight * volume * rates + precisions
        curvatures[waves.is_pressure] = weight * volume / PRESSURE_STEP**2
        self.scale = (curvatures**-0.5).astype(np.float32)
        self._prior = (precisions / curvatures).astype(np.float32)

        self._unknowns, self._at_instants = new_rows(len(k)), new_rows(2 * len(k))
        self._line = new_rows(self._terms.n_fields * waves.shape[0])

    def __call__(self, scaled: np.ndarray) -> tuple[float, np.ndarray]:
        rows = scaled.reshape(-1, LANES)
        unknowns = np.multiply(rows, self.scale, out=self._unknowns)
        total = self._residual(unknowns) + self._misfit(unknowns)
        # The unknowns are no longer needed, and their array takes the gradient.
        sums = np.matmul(self._at_instants.reshape(len(rows), -1), self._in_time.T, out=unknowns)
        self.spline.add_from_nodes(sums)
        sums *= self.scale
        gradient = self._prior * rows
        total += float(np.vdot(rows, gradient)) / 2
        gradient += sums
        return total, gradient.ravel()

    def _residual(self, unknowns: np.ndarray) -> float:
        """Leaves its gradient in `_at_instants`."""
        waves, terms = self._waves, self._terms
        np.matmul(unknowns, self._in_time, out=self._at_instants.reshape(len(unknowns), -1))
        terms.to_lines(self._at_instants)
        tables = waves.to_nodes[0], waves.to_waves[0]
        total = kernels.penalise_residual(
            *tables, terms.lines, self._weights, waves.dim, self._line
        )
        self._at_instants[:] = 0
        terms.add_from_lines(self._at_instants)
        return float(total)

    def _misfit(self, unknowns: np.ndarray) -> float:
        """Leaves its gradient in `spline.nodes`."""
        kernels.gather(self._stencils, self.spline.to_nodes(unknowns), self._sampled)
        total, gradient = self._observations.misfit(self._sampled + self.stream[:, None])
        self.spline.nodes[:] = 0
        kernels.spread(self._stencils, self.spline.nodes, gradient)
        return total


def _stencils(
    waves: Waves, cosines: Cosines, times: np.ndarray, positions: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The B-splines and cosines at each point, in an order that keeps the lattice in the cache."""
    places = ((positions - waves.lower) / waves.cells + 1).clip(1, np.subtract(waves.shape, 2))
    cells = np.minimum(places.astype(np.intp), np.subtract(waves.shape, 3))
    first = np.ravel_multi_index(tuple(cells.T - 1), waves.shape)
    order = np.argsort(first, kind="stable")
    t = (places - cells)[order, :, None].astype(np.float32)
    cubics = [(1 - t) ** 3, 4 - 6 * t**2 + 3 * t**3, 1 + 3 * (t + t**2 - t**3), t**3]
    lines = [(*offsets, 0) for offsets in product(range(4), repeat=waves.dim - 1)]
    steps = np.ravel_multi_index(tuple(np.transpose(lines)), waves.shape)
    distinct, instants = np.unique(times[order], return_inverse=True)
    return (
        order,
        first[order],
        steps,
        np.concatenate(cubics, -1) / 6,
        instants,
        cosines.at(distinct),
    )
