"""Velocities from noisy positions: a Wiener filter along each track.

The velocity along a track is taken for a Matern process, and each position to have an error of its
own. Its time scale and that error are those under which the measured steps are most likely.
"""

from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from meshless_modes.model.particles import Particles
from meshless_modes.preparation.tracks import Stride, Tracks, follow, unwrap
from meshless_modes.support.arrays import spans

REACH = 12  # steps on each side of a particle that its velocity draws on
LONGEST_STEP = 1.5  # usual steps: a longer one has lost a frame
FEWEST_STEPS, FEWEST_WINDOWS, MOST_WINDOWS = 4, 30, 20_000
ROWS_AT_ONCE = 2**13
TIME_SCALES = 1.3 ** np.arange(22)  # in steps
NOISES = 10 ** np.arange(-10, 2.1, 0.2)  # variances, of a position over that of a step


def tracks_of(particles: Particles, step: float) -> Tracks:
    """`step` is the usual time between snapshots."""
    assert particles.track_ids is not None
    snapshots = np.repeat(np.arange(len(particles)), particles.counts)
    joined = np.diff(particles.times) < LONGEST_STEP * step
    return follow(particles.track_ids.rows[:], snapshots, particles.times, joined)


@dataclass(frozen=True)
class Steps:
    """The steps of all tracks, end to end.

    slopes: (n + 2 REACH, dim), each step's mean velocity, padded at both ends.
    places: (n_rows,), where in them the step after each row of the particles is.
    before, after: (n_rows,), the unbroken steps on either side of each row, up to REACH.
    """

    slopes: np.ndarray
    places: np.ndarray
    before: np.ndarray
    after: np.ndarray

    @classmethod
    def of(cls, particles: Particles, step: float, stride: Stride | None) -> Self:
        """`step` and `stride` are those of the whole record. Without a stride no jump is cut."""
        positions, tracks = particles.positions.rows[:], tracks_of(particles, step)
        moves = tracks.steps(positions)
        tracks = unwrap(tracks, moves, stride)
        slopes = moves / np.where(tracks.linked, np.diff(tracks.times), np.inf)[:, None]

        order, ends = np.arange(len(tracks.rows)), np.flatnonzero(np.append(~tracks.linked, True))
        piece = np.searchsorted(ends, order)
        places, before, after = np.zeros((3, len(positions)), np.int64)
        places[:], places[tracks.rows] = REACH, order + REACH
        before[tracks.rows] = np.minimum(order - np.append(-1, ends)[piece] - 1, REACH)
        after[tracks.rows] = np.minimum(ends[piece] - order, REACH)
        return cls(np.pad(slopes, [(REACH, REACH + 1), (0, 0)]), places, before, after)

    def windows(self) -> np.ndarray | None:
        """Runs of steps, (n, length, dim), as long as most tracks allow; None if too few."""
        length = int(min(np.median(self.before + self.after), REACH))
        starts = self.places[self.after >= length]
        if length < FEWEST_STEPS or len(starts) < FEWEST_WINDOWS:
            return None
        starts = np.random.default_rng(0).permutation(starts)[:MOST_WINDOWS]
        return self.slopes[starts[:, None] + np.arange(length)]

    def velocities(self, filters: list[np.ndarray], rows: np.ndarray) -> np.ndarray:
        """At rows that have a step, by one table of `Motion.filters` for each axis: (n, dim)."""
        found = np.empty((len(rows), len(filters)))
        for axis, table in enumerate(filters):
            runs = sliding_window_view(np.ascontiguousarray(self.slopes[:, axis]), 2 * REACH)
            for part in spans(len(rows), ROWS_AT_ONCE):
                some = rows[part]
                weights = table[self.before[some], self.after[some]]
                found[part, axis] = np.einsum("ns,ns->n", weights, runs[self.places[some] - REACH])
        return found


@dataclass(frozen=True)
class Motion:
    """Along one axis. time_scale: in steps. noise: as `NOISES`. speed: the rms velocity."""

    time_scale: float
    noise: float
    speed: float

    @classmethod
    def likeliest(cls, windows: np.ndarray) -> Self:
        """For the slopes of runs of steps, (n, length). Differences leave a mean flow out of it."""
        differences, length = np.diff(np.eye(windows.shape[1]), axis=0), windows.shape[1]
        changes = np.diff(windows, axis=1)
        seen = changes.T @ changes / len(changes) + 1e-300 * np.eye(length - 1)
        tried = []
        for scale in TIME_SCALES:
            matrices = _step_covariance(scale, NOISES[:, None, None], length)
            matrices = differences @ matrices @ differences.T
            variances = np.trace(np.linalg.solve(matrices, seen), axis1=1, axis2=2) / (length - 1)
            costs = (length - 1) * np.log(variances) + np.linalg.slogdet(matrices)[1]
            at = costs.argmin()
            tried.append((costs[at], float(scale), float(NOISES[at]), float(variances[at]) ** 0.5))
        return cls(*min(tried)[1:])

    def filters(self, strength: float) -> np.ndarray:
        """Weights of the steps around a particle, by how many there are before and after it.

        (REACH + 1, REACH + 1, 2 REACH). `strength` multiplies the noise: 1 is best for one track.
        """
        matrix = _step_covariance(self.time_scale, max(strength * self.noise, 1e-12), 2 * REACH)
        nodes, weights = _quadrature()
        pull = _matern((np.arange(-REACH, REACH)[:, None] + nodes) / self.time_scale) @ weights
        table = np.zeros((REACH + 1, REACH + 1, 2 * REACH))
        for before, after in filter(any, product(range(REACH + 1), repeat=2)):
            used = slice(REACH - before, REACH + after)
            sides = np.column_stack([pull[used], np.ones(before + after)])
            plain, level = np.linalg.solve(matrix[used, used], sides).T
            table[before, after, used] = plain + level * (1 - plain.sum()) / level.sum()
        return table


def passband(filters: np.ndarray, loss: float) -> float:
    """Cycles a step, up to which the middle of a long track loses under `loss` of an amplitude."""
    frequencies = np.linspace(0, 0.5, 501)
    waves = np.cos(2 * np.pi * frequencies[:, None] * (np.arange(-REACH, REACH) + 0.5))
    gains = waves @ filters[-1, -1] * np.sinc(frequencies)
    return float(frequencies[np.argmax(gains < 1 - loss)])


def _matern(lags: np.ndarray) -> np.ndarray:
    scaled = np.abs(lags)
    return (1 + scaled + scaled**2 / 3) * np.exp(-scaled)


def _quadrature() -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(5)
    return (nodes + 1) / 2, weights / 2


def _step_covariance(time_scale: float, noise: float | np.ndarray, count: int) -> np.ndarray:
    """Of the slopes of `count` successive steps, for a velocity of variance 1."""
    nodes, weights = _quadrature()
    lags = np.arange(count)[:, None, None] + nodes[:, None] - nodes
    shared = 2 * np.eye(count) - np.eye(count, k=1) - np.eye(count, k=-1)
    return scipy.linalg.toeplitz(_matern(lags / time_scale) @ weights @ weights) + noise * shared
