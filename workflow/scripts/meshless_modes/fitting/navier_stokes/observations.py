"""What is known of the velocity in one window: from tracks, from accelerations and at walls."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy
from scipy import sparse

from meshless_modes.fitting.navier_stokes.settings import Scales, Settings
from meshless_modes.fitting.walls.conditions import WallConditions
from meshless_modes.model.geometry.boundaries import Boundary
from meshless_modes.model.particles import Particles
from meshless_modes.model.runs import own_clock

# A track is averaged over stretches, of which a window has this many: the fit is no finer in time.
STRETCHES = 20


@dataclass(frozen=True)
class Observations:
    """Linear functions of the velocity at some `times`, (n,), and `positions`, (n, dim).

    matrix: (m, dim * n), which acts on one component after another. values: (m,).
    variances: (m,), of their errors. covariances: (m,), of each with the next.
    """

    times: np.ndarray
    positions: np.ndarray
    matrix: sparse.csr_array
    values: np.ndarray
    variances: np.ndarray
    covariances: np.ndarray

    @classmethod
    def of(
        cls,
        window: Particles,
        walls: WallConditions | None,
        scales: Scales,
        settings: Settings,
        bounds: tuple[np.ndarray, np.ndarray],
    ) -> Self:
        """From the particles of one window, which are in memory, and the walls within `bounds`."""
        frames = max(1, round(np.ptp(window.times) / STRETCHES / scales.step))
        tracks, parts = _Stretches.of(window, frames, scales.spacing), []
        rest, variances = np.ones(len(tracks.times), bool), settings.noise**2 / tracks.counts
        if scales.position_noise:
            rest = ~(np.r_[False, tracks.linked] | np.r_[tracks.linked, False])
            parts.append(_steps(tracks, np.array(scales.position_noise), settings.noise))
            # What is too short for a step keeps its velocity, which is a difference of positions.
            variances += 2 * (max(scales.position_noise) / scales.step / tracks.counts) ** 2
        parts.append(
            _velocities(
                tracks.times[rest], tracks.positions[rest], tracks.values[rest], variances[rest]
            )
        )
        if tracks.accelerations is not None and settings.uses_accelerations:
            parts += _beyond_ends(tracks, frames * scales.step, variances, window.times[[0, -1]])
        if walls:
            times = np.linspace(window.times[0], window.times[-1], STRETCHES)
            clocks = own_clock(times, window.metadata.runs)
            variance = settings.noise**2 * STRETCHES / len(window)
            for time, clock in zip(times, clocks, strict=True):
                wall, sticks = walls.sample(settings.cell, clock)
                beyond = np.abs(wall.points - wall.points.clip(*bounds)).max(axis=1)
                near = beyond < settings.cell / 100
                parts += _at_walls(wall[near], sticks[near], time, variance)
        return cls._joined(parts)

    @classmethod
    def _joined(cls, parts: Sequence["Observations"]) -> Self:
        dim = parts[0].positions.shape[1]
        blocks = [
            sparse.block_diag(
                [one.matrix[:, axis * len(one.times) :][:, : len(one.times)] for one in parts]
            )
            for axis in range(dim)
        ]
        return cls(
            np.concatenate([one.times for one in parts]),
            np.concatenate([one.positions for one in parts]),
            sparse.csr_array(sparse.hstack(blocks), dtype=np.float32),
            np.concatenate([one.values for one in parts]),
            np.concatenate([one.variances for one in parts]),
            np.concatenate([one.covariances for one in parts]),
        )

    @property
    def precision(self) -> float:
        """The sum of the inverse variances with which a steady error would be seen."""
        ones = np.ones(len(self.values))
        return float(ones @ self._weighted(ones))

    def misfit(self, velocities: np.ndarray) -> tuple[float, np.ndarray]:
        """Half the weighted squared misfit of `velocities`, (dim, n), and its gradient."""
        misfits = self.matrix @ velocities.ravel() - self.values
        weighted = self._weighted(misfits)
        gradient = self.matrix.T @ weighted.astype(np.float32)
        return float(misfits @ weighted) / 2, gradient.reshape(velocities.shape)

    def _weighted(self, misfits: np.ndarray) -> np.ndarray:
        if self._factors is None:
            return misfits / self.variances
        return scipy.linalg.lapack.dpttrs(*self._factors, misfits)[0]

    @cached_property
    def _factors(self) -> tuple[np.ndarray, np.ndarray] | None:
        if not self.covariances.any():
            return None
        return scipy.linalg.lapack.dpttrf(self.variances, self.covariances[:-1])[:2]


@dataclass(frozen=True)
class _Stretches:
    """The middles of `counts` rows of one track each, in the order of track and time.

    linked: (n - 1,), whether the next is the same track's next.
    mean_positions: the plain means, whose errors are independent. spreads: the times' variances.
    curvature: (n, n), gives the second derivative in time of any of these along its track.
    """

    counts: np.ndarray
    times: np.ndarray
    positions: np.ndarray
    values: np.ndarray
    accelerations: np.ndarray | None
    linked: np.ndarray
    mean_positions: np.ndarray
    spreads: np.ndarray
    curvature: sparse.csr_array

    @classmethod
    def of(cls, window: Particles, frames: int, spacing: float) -> Self:
        snapshots = np.repeat(np.arange(len(window)), window.counts)
        ids = np.full(len(snapshots), -1) if window.track_ids is None else window.track_ids.rows[:]
        order = np.lexsort((snapshots, ids))
        ids, snapshots, times = ids[order], snapshots[order], window.times[snapshots[order]]
        positions, values = window.positions.rows[:][order], window.values.rows[:][order]
        # An id may be used again, or cross a periodic box: a step must be near its velocity's.
        expected = (values[1:] + values[:-1]) / 2 * np.diff(times)[:, None]
        surprises = np.linalg.norm(np.diff(positions, axis=0) - expected, axis=1)
        follows = (np.diff(ids) == 0) & (ids[1:] >= 0) & (np.diff(snapshots) == 1)
        follows &= surprises < spacing / 2
        starts = np.flatnonzero(np.r_[True, ~follows | (np.diff(snapshots // frames) != 0)])
        counts = np.diff(starts, append=len(ids))

        def mean(rows: np.ndarray) -> np.ndarray:
            return (np.add.reduceat(rows, starts, dtype=float).T / counts).T

        middles, linked, measured = mean(times), follows[starts[1:] - 1], window.accelerations
        curvature = _second_derivative(middles, linked)
        spreads = mean((times - middles.repeat(counts)) ** 2)[:, None]

        def middle(rows: np.ndarray) -> np.ndarray:
            """The mean of a curved track lies on the inside of it."""
            return mean(rows) - spreads / 2 * (curvature @ mean(rows))

        return cls(
            counts,
            middles,
            middle(positions),
            middle(values),
            None if measured is None else mean(measured.rows[:][order]),
            linked,
            mean(positions),
            spreads,
            curvature,
        )


def _second_derivative(times: np.ndarray, linked: np.ndarray) -> sparse.csr_array:
    """By three points. A track's ends take their neighbour's, and one of under three has none."""
    is_inner = np.r_[False, linked] & np.r_[linked, False]
    centres = np.arange(len(times))
    centres = centres + (np.r_[linked, False] & ~is_inner) - (np.r_[False, linked] & ~is_inner)
    rows = np.flatnonzero(is_inner[centres])
    three = centres[rows, None] + [-1, 0, 1]
    before, after = np.diff(times[three]).T
    weights = 2 / np.array([before * (before + after), -before * after, after * (before + after)])
    return sparse.csr_array((weights.T.ravel(), (rows.repeat(3), three.ravel())), (len(times),) * 2)


def _velocities(
    times: np.ndarray, positions: np.ndarray, values: np.ndarray, variances: np.ndarray
) -> Observations:
    matrix, dim = sparse.eye_array(values.size, format="csr"), values.shape[1]
    return Observations(
        times, positions, matrix, values.T.ravel(), np.tile(variances, dim), np.zeros(values.size)
    )


def _steps(tracks: _Stretches, position_noise: np.ndarray, noise: float) -> Observations:
    """Each step over its time is the mean of the velocity along it. Neighbours share an error."""
    links, n, dim = np.flatnonzero(tracks.linked), *tracks.positions.shape
    lasting = np.diff(tracks.times)[links]
    slopes = np.diff(tracks.mean_positions, axis=0)[links] / lasting[:, None]
    before, after = 1 / tracks.counts[links], 1 / tracks.counts[links + 1]
    shared = np.zeros(len(links))
    shared[:-1] = (np.diff(links) == 1) * after[:-1] / lasting[:-1] / lasting[1:]
    each = sparse.eye_array(n, format="csr")
    trapezoid = (each[links] + each[links + 1]) / 2
    # The rule's own error, and that of the means' lying on the inside of a curved track.
    first, second, squares = tracks.spreads[links], tracks.spreads[links + 1], lasting[:, None] ** 2
    along = trapezoid + (trapezoid @ tracks.curvature) * ((first + second) / 4 - squares / 12)
    along += (each[links + 1] - each[links]) * ((second - first) / 2 / squares)
    variances = np.outer(position_noise**2, (before + after) / lasting**2)
    return Observations(
        tracks.times,
        tracks.positions,
        sparse.block_diag([along] * dim, format="csr"),
        slopes.T.ravel(),
        (variances + noise**2 * (before + after) / 2).ravel(),
        -np.outer(position_noise**2, shared).ravel(),
    )


def _beyond_ends(
    tracks: _Stretches, lag: float, variances: np.ndarray, limits: np.ndarray
) -> list[Observations]:
    """Tracks carried on for a `lag` by their accelerations. Within a track these add nothing."""
    assert tracks.accelerations is not None
    parts = []
    for shift, goes_on in (-lag, np.r_[False, tracks.linked]), (lag, np.r_[tracks.linked, False]):
        times = tracks.times + shift
        ends = ~goes_on & (times >= limits[0]) & (times <= limits[1])
        values = tracks.values + shift * tracks.accelerations
        positions = tracks.positions + shift * (tracks.values + values) / 2
        parts.append(_velocities(times[ends], positions[ends], values[ends], variances[ends]))
    return parts


def _at_walls(
    wall: Boundary, sticks: np.ndarray, time: float, variance: float
) -> list[Observations]:
    times, variances = np.full(len(wall), time), np.full(len(wall), variance)
    slips = wall[~sticks]
    across = sparse.hstack([sparse.diags_array(along) for along in slips.normals.T], format="csr")
    return [
        _velocities(times[sticks], wall.points[sticks], wall.velocities[sticks], variances[sticks]),
        Observations(
            times[~sticks],
            slips.points,
            across,
            np.vecdot(slips.normals, slips.velocities),
            variances[~sticks],
            np.zeros(len(slips)),
        ),
    ]
