"""Choosing the covariance, and the frames to draw on, by the error at held-out tracks.

A richer model must be clearly better to be taken.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from meshless_modes.fitting.kriging.covariance import Covariance
from meshless_modes.fitting.kriging.lessons import Course
from meshless_modes.support.machine import parallel_map

LAGS = (1, 3, 7, 15, 31)
SOLENOIDAL = (1.0, 0.95, 0.8, 0.5)
LEAST_GAIN = 0.015
# Until frames and directions are in the model, a mean stands in for them and seems to gain more.
EARLY_GAIN = 0.15
# The continuous settings, as logarithms but for the roughness: their bounds and typical changes.
# Lengths are in mean distances between particles, and each axis has a stretch.
LOWER = np.array([-1.5, -1.5, -14.0, -1.5, -1.5, -1.5, -1.5])
UPPER = np.array([3.0, 1.5, 7.0, 5.0, 1.5, 1.5, 1.5])
SCALES = np.array([0.5, 0.5, 2.0, 1.0, 0.5, 0.5, 0.5])
LENGTH, ROUGHNESS, NOISE, LIFETIME, STRETCH = range(5)
SHAPE = [LENGTH, ROUGHNESS, NOISE]
GUESSES = ([-0.5, 0, 3], [0, 0, 0], [0.5, 0, -3], [1.2, 0, -5], [2, 0, -10])  # noisy to smooth


@dataclass(frozen=True)
class Candidate:
    """numbers: the continuous settings. lag: the frames between those that are used, or 0."""

    course: Course
    numbers: np.ndarray
    solenoidal: float = 0.0
    lag: int = 0

    @property
    def covariance(self) -> Covariance:
        length, _, noise, lifetime, *stretch = np.exp(self.numbers).tolist()
        course, roughness = self.course, float(self.numbers[ROUGHNESS])
        axes = tuple(stretch[: course.dim])
        return Covariance(
            course.spacing * length, roughness, noise, lifetime, self.solenoidal, axes, course.level
        )

    @cached_property
    def misfits(self) -> np.ndarray:
        covariance = self.covariance
        parts = parallel_map(
            lambda lesson: lesson.misfits(covariance), self.course.lessons(self.lag)
        )
        return np.concatenate(list(parts), dtype=float)

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.misfits))

    def moved(self, settings: int | list[int], change: float | np.ndarray) -> Self:
        numbers = self.numbers.copy()
        numbers[settings] += change
        return replace(self, numbers=numbers.clip(LOWER, UPPER))

    def improved(self, settings: list[int], steps: int) -> "Candidate":
        """Gauss-Newton on some of the settings, damped so that a step is of their typical size."""
        best: Candidate = self
        scales = SCALES[settings]
        for _ in range(steps):
            nudges = np.where(best.numbers[settings] + 0.1 * scales > UPPER[settings], -0.1, 0.1)
            slopes = np.array(
                [
                    (best.moved(one, nudge * SCALES[one]).misfits - best.misfits) / nudge
                    for one, nudge in zip(settings, nudges, strict=True)
                ]
            )
            normal, gradient = slopes @ slopes.T, slopes @ best.misfits
            damping = 0.5 * np.linalg.norm(gradient) + 1e-300
            change = -scales * np.linalg.solve(normal + damping * np.eye(len(settings)), gradient)
            start, best = best, best_of([best, best.moved(settings, change)])
            best = best_of([best, start.moved(settings, change * (0.3 if best is start else 2.2))])
            if best.error >= (1 - 0.002) * start.error:
                break
        return best


def best_of(candidates: Sequence[Candidate], least_gain: float = 0.0) -> Candidate:
    """The first, unless another has an error that is lower by the share `least_gain`."""
    best = min(candidates, key=lambda candidate: candidate.error)
    return best if best.error < (1 - least_gain) * candidates[0].error else candidates[0]


def learn(courses: Sequence[Course]) -> Candidate:
    """The best model, on the first course unless another is clearly better.

    The courses differ in the mean that is taken off. That does not always help: a fitted mean is
    neither free of divergence nor carried along, as the whole flow may be.
    """
    start = Candidate(courses[-1], np.array([0, 0.4, 0, 1, 0, 0, 0]))
    best = best_of([start.moved(SHAPE, np.array(guess)) for guess in GUESSES]).improved(SHAPE, 6)
    rivals = [replace(best, course=course) for course in courses]
    best = _with_frames(_with_directions(best_of(rivals, EARLY_GAIN)))
    settings = [*SHAPE, LIFETIME] if best.lag else SHAPE
    close = [
        one.course
        for one in rivals
        if one.error <= min(r.error for r in rivals) / (1 - 2 * EARLY_GAIN)
    ]
    finalists = [
        best if course is best.course else replace(best, course=course) for course in close
    ]
    return best_of(finalists, LEAST_GAIN).improved(settings, 3)


def _with_directions(best: Candidate) -> Candidate:
    """With its components tied by a lack of divergence, and its eddies stretched, if that pays."""
    dim = best.course.dim
    if dim == 1:
        return best
    if best.course.n_components == dim:
        tied = best_of([replace(best, solenoidal=share) for share in SOLENOIDAL]).improved(SHAPE, 4)
        tied = best_of([replace(tied, solenoidal=share) for share in SOLENOIDAL], LEAST_GAIN / 5)
        best = best_of([best, tied], LEAST_GAIN / 2)
    return best_of([best, best.improved([*range(STRETCH, STRETCH + dim)], 2)], LEAST_GAIN)


def _with_frames(alone: Candidate) -> Candidate:
    """With frames before and after, ever further off for as long as that pays."""
    tried: list[Candidate] = []
    for lag in (lag for lag in LAGS if 2 * lag < alone.course.n_snapshots):
        start = replace(tried[-1] if tried else alone, lag=lag)
        changes = (-0.6, -1.3) if tried else (-1.0, 1.0, 2.5)
        guess = best_of([start.moved(LIFETIME, change) for change in changes])
        tried.append(guess.improved([ROUGHNESS, NOISE, LIFETIME], 1))
        if len(tried) > 1 and tried[-1].error >= tried[-2].error:
            break
    return best_of([alone, *tried], LEAST_GAIN)
