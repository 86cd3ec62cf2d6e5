"""Choosing the hyperparameters by cross-validation: the covariance, and the frames to draw on.

A richer model must be clearly better to be taken.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from meshless_modes.fitting.kriging.covariance import Covariance
from meshless_modes.fitting.kriging.training import PatchFold, TrainingSample
from meshless_modes.fitting.validation.holdout import relative_error
from meshless_modes.fitting.walls.conditions import NO_SLIP
from meshless_modes.support.machine import parallel_map
from meshless_modes.support.progress import stage

LAGS = (1, 3, 7, 15, 31)
SOLENOIDAL = (1.0, 0.95, 0.8, 0.5)
WALL_NOISES = (1e-3, 1e-2, 0.1, 1.0, 10.0, 1e6)
LEAST_GAIN = 0.015
SURE = 3  # standard errors
# The first model's error about the mean, over that of the whole flow: below these, the whole flow
# is given up, and the mean is followed up. Frames and directions later gain some of what it does.
HOPELESS, PROMISING = 0.4, 0.9
# The continuous hyperparameters, as logarithms but for the roughness: bounds and typical changes.
# Lengths are in mean distances between particles, and each axis has an anisotropy.
LOWER = np.array([-1.5, -1.5, -14.0, -1.5, -1.5, -1.5, -1.5])
UPPER = np.array([3.0, 1.5, 7.0, 5.0, 1.5, 1.5, 1.5])
SCALES = np.array([0.5, 0.5, 2.0, 1.0, 0.5, 0.5, 0.5])
LENGTH, ROUGHNESS, NOISE, LIFETIME, ANISOTROPY = range(5)
SHAPE = [LENGTH, ROUGHNESS, NOISE]
GUESSES = ([-0.5, 0, 3], [0, 0, 0], [0.5, 0, -3], [1.2, 0, -5], [2, 0, -10])  # noisy to smooth


@dataclass(frozen=True)
class Candidate:
    """One set of hyperparameters, and its misfits at the held-out tracks of a sample.

    continuous: as `LOWER` orders them. lag: the frames between those that are used, or 0.
    """

    sample: TrainingSample
    continuous: np.ndarray
    solenoidal: float = 0.0
    lag: int = 0
    trend: bool = False
    wall_noise: tuple[float, ...] = ()

    @property
    def covariance(self) -> Covariance:
        length, _, noise, lifetime, *anisotropy = np.exp(self.continuous).tolist()
        sample, roughness = self.sample, float(self.continuous[ROUGHNESS])
        axes = tuple(anisotropy[: sample.dim])
        return Covariance(
            sample.spacing * length,
            roughness,
            noise,
            lifetime,
            self.solenoidal,
            axes,
            sample.level,
            self.trend,
            self.wall_noise,
        )

    @cached_property
    def misfits(self) -> np.ndarray:
        covariance = self.covariance
        parts = parallel_map(lambda fold: fold.misfits(covariance), self.sample.folds(self.lag))
        return np.concatenate(list(parts), dtype=float)

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.misfits))

    @property
    def relative_error(self) -> float:
        return relative_error(self.misfits, PatchFold.join(self.sample.folds(0)).truth)

    def moved(self, chosen: int | list[int], change: float | np.ndarray) -> Self:
        continuous = self.continuous.copy()
        continuous[chosen] += change
        return replace(self, continuous=continuous.clip(LOWER, UPPER))

    def improved(self, chosen: list[int], steps: int) -> "Candidate":
        """Gauss-Newton on some hyperparameters, damped so that a step is of their typical size."""
        best: Candidate = self
        scales = SCALES[chosen]
        for _ in range(steps):
            nudges = np.where(best.continuous[chosen] + 0.1 * scales > UPPER[chosen], -0.1, 0.1)
            slopes = np.array(
                [
                    (best.moved(one, nudge * SCALES[one]).misfits - best.misfits) / nudge
                    for one, nudge in zip(chosen, nudges, strict=True)
                ]
            )
            normal, gradient = slopes @ slopes.T, slopes @ best.misfits
            damping = 0.5 * np.linalg.norm(gradient) + 1e-300
            change = -scales * np.linalg.solve(normal + damping * np.eye(len(chosen)), gradient)
            start, best = best, best_of([best, best.moved(chosen, change)])
            best = best_of([best, start.moved(chosen, change * (0.3 if best is start else 2.2))])
            if best.error >= (1 - 0.002) * start.error:
                break
        return best


def best_of(candidates: Sequence[Candidate], least_gain: float = 0.0) -> Candidate:
    """The first, unless another has an error that is lower by the share `least_gain`.

    Noise in the held-out values hides a gain's size, so a smaller one counts if it is no chance.
    """
    first, best = candidates[0], min(candidates, key=lambda candidate: candidate.error)
    gains = first.misfits**2 - best.misfits**2
    is_sure = gains.sum() > SURE * np.linalg.norm(gains - gains.mean())
    return best if best.error < (1 - least_gain / (3 if is_sure else 1)) * first.error else first


def learn(whole: TrainingSample, about_mean: TrainingSample | None) -> Candidate:
    """The best model, of the whole flow unless its fluctuation is clearly easier to fit.

    Often it is not: a fitted mean is neither free of divergence nor carried along by the flow.
    """
    # The amounts are the usual shares of the time.
    with stage("Learning the covariance", 10) as advance:
        plain = _first_model(whole)
        advance(1)
        if about_mean is None:
            return _completed(plain, advance)
        other = _first_model(about_mean)
        advance(1)
        if other.error < HOPELESS * plain.error:
            return _completed(other, advance)
        best = _completed(plain, advance)
        is_promising = other.error < PROMISING * plain.error
        rival = _completed(other, advance) if is_promising else replace(best, sample=about_mean)
        return best_of([best, rival], LEAST_GAIN)


def learn_steady(sample: TrainingSample) -> Candidate:
    """The best model of a single snapshot. Its walls are held firmly: too few tracks are near."""
    return _with_directions(_first_model(sample, WALL_NOISES[:1] * 2)).improved(SHAPE, 3)


def _first_model(sample: TrainingSample, wall_noise: tuple[float, ...] = ()) -> Candidate:
    """Of each component and each frame alone, which is far quicker to try."""
    start = Candidate(sample, np.array([0, 0.4, 0, 1, 0, 0, 0]), wall_noise=wall_noise)
    return best_of([start.moved(SHAPE, np.array(guess)) for guess in GUESSES]).improved(SHAPE, 6)


def _completed(first: Candidate, advance: Callable[[float], object]) -> Candidate:
    best = _with_directions(first)
    advance(1)
    best = _with_frames(_with_walls(best))
    advance(2)
    best = best.improved([*SHAPE, LIFETIME] if best.lag else SHAPE, 3)
    advance(1)
    return _with_walls(best_of([best, replace(best, trend=True)], LEAST_GAIN))


def _with_walls(best: Candidate) -> Candidate:
    """With the walls held as firmly as suits the tracks beside them, across and then along."""
    if not best.sample.walls:
        return best
    near = replace(best, sample=best.sample.beside_walls)
    loosest = WALL_NOISES[-1]
    near = best_of([replace(near, wall_noise=(one, loosest)) for one in WALL_NOISES])
    if NO_SLIP in best.sample.walls.conditions.values():
        across = near.wall_noise[0]
        near = best_of([replace(near, wall_noise=(across, one)) for one in WALL_NOISES])
        along = near.wall_noise[1]
        near = best_of(
            [replace(near, wall_noise=(one, along)) for one in WALL_NOISES if one <= along]
        )
    return replace(best, wall_noise=near.wall_noise)


def _with_directions(best: Candidate) -> Candidate:
    """With its components tied by a lack of divergence, and anisotropic eddies, if that pays."""
    dim = best.sample.dim
    if dim == 1:
        return best
    if best.sample.n_components == dim:
        # Eddies without divergence turn back on themselves, so the same flow has longer ones.
        starts = (replace(best, solenoidal=share).moved(LENGTH, 0.25 * share) for share in (1, 0.5))
        tied = best_of([start.improved(SHAPE, 3) for start in starts])
        tied = best_of([replace(tied, solenoidal=share) for share in SOLENOIDAL], LEAST_GAIN / 5)
        best = best_of([best, tied], LEAST_GAIN / 2)
    return best_of([best, best.improved([*range(ANISOTROPY, ANISOTROPY + dim)], 2)], LEAST_GAIN)


def _with_frames(alone: Candidate) -> Candidate:
    """With frames before and after, ever further off for as long as that pays."""
    tried: list[Candidate] = []
    for lag in (lag for lag in LAGS if 2 * lag < alone.sample.n_snapshots):
        start = replace(tried[-1] if tried else alone, lag=lag)
        changes = (-0.6, -1.3) if tried else (-1.0, 1.0, 2.5)
        guess = best_of([start.moved(LIFETIME, change) for change in changes])
        tried.append(guess.improved([ROUGHNESS, NOISE, LIFETIME], 1))
        if len(tried) > 1 and tried[-1].error >= tried[-2].error:
            break
    return best_of([alone, *tried], LEAST_GAIN)
