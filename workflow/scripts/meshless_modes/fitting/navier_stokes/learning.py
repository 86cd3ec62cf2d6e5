"""Choosing the hyperparameters, one after another, by the error at held-out tracks."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from meshless_modes.fitting.method import TrainingData
from meshless_modes.fitting.navier_stokes.settings import Scales, Settings
from meshless_modes.fitting.navier_stokes.training import Sample, Trial, first_duration
from meshless_modes.support.progress import stage

FIRST_CELL = {2: 0.3, 3: 0.6}  # in spacings
# The share of the error that a change must take off; a large one; a finer lattice, by dimension.
LEAST_GAIN, CLEAR_GAIN, CELL_GAIN = 0.01, 0.04, {2: 0.015, 3: 0.04}
MOST_MOVES = 4
HOPELESS = 2.5  # times the error to beat: a finer lattice can halve the first error


class Search:
    """Moves from the best settings so far, for as long as that pays."""

    def __init__(self, sample: Sample, first: Settings, advance: Callable[[float], Any]) -> None:
        self._sample, self._advance = sample, advance
        self._trials: dict[tuple[str, ...], Trial] = {}
        self.best = self.tried(self._within_limits(first))

    def tried(self, settings: Settings) -> Trial:
        if (key := tuple(f"{value:.6g}" for value in vars(settings).values())) not in self._trials:
            self._trials[key] = self._sample.tried(settings)
            self._advance(1)
        return self._trials[key]

    def takes(self, least_gain: float = LEAST_GAIN, **changes: Any) -> bool:
        settings = self._within_limits(replace(self.best.settings, **changes))
        if (trial := self.tried(settings)) is self.best or trial.gain_over(self.best) <= least_gain:
            return False
        if self.best.converged and not trial.converged:
            return False
        self.best = trial
        return True

    def scales(self, least_gain: float = LEAST_GAIN, **factors: float) -> bool:
        """Multiply some settings by these factors again and again. Says whether that paid."""
        for move in range(MOST_MOVES):
            now = vars(self.best.settings)
            if not self.takes(least_gain, **{key: now[key] * factors[key] for key in factors}):
                return move > 0
        return True

    def tunes(self, least_gain: float = LEAST_GAIN, **factors: float) -> bool:
        """`scales`, one way or the other."""
        inverses = {key: 1 / factor for key, factor in factors.items()}
        return self.scales(least_gain, **factors) or self.scales(least_gain, **inverses)

    def _within_limits(self, settings: Settings) -> Settings:
        now, limits = vars(settings), self._sample.limits
        clipped: dict[str, Any] = {key: float(np.clip(now[key], *limits[key])) for key in limits}
        return replace(settings, **clipped)


def learn(data: TrainingData, scales: Scales, to_beat: float) -> tuple[Settings, float]:
    """The best settings, and the share of the held-out error that the equations take off."""
    sample, domain = Sample.of(data, scales), data.resolution.domain
    # What the neighbours leave unexplained sets the first guesses.
    error = max(sample.neighbour_error, 1e-4 * scales.speed)
    usual_viscosity = 0.02 * scales.speed * scales.spacing
    first = Settings(
        cell=FIRST_CELL[domain.dim] * scales.spacing,
        duration=first_duration(scales),
        noise=error / 4,
        imbalance=error / 4 / scales.passage,
        viscosity=usual_viscosity if data.viscosity is None else data.viscosity,
        roughness=0.35 if domain.obstacles else 0.7,  # a body makes thin layers
    )
    with stage("Learning the equations' weight", 30) as advance:
        search = Search(sample, first, advance)
        # Eddies that are not resolved act as a viscosity, and a given one may be in a wrong unit.
        is_unusual = not 1 / 3 < first.viscosity / usual_viscosity < 3
        is_replaced = is_unusual and search.takes(CLEAR_GAIN, viscosity=usual_viscosity)
        search.tunes(2 * CLEAR_GAIN, noise=2.5, imbalance=2.5)
        search.tunes(CLEAR_GAIN, imbalance=2)
        if search.best.error < HOPELESS * to_beat:
            if data.viscosity is None or is_replaced:
                search.tunes(viscosity=2)
            _refine(search, data)
        best = search.best
        # Any penalty smooths, so the fit without the equations may smooth more in their place.
        unconstrained = replace(best.settings, imbalance=1e3 * first.imbalance)
        noises = best.settings.noise * np.array([1, 4])
        trials = [search.tried(replace(unconstrained, noise=noise)) for noise in noises]
    return best.settings, min(map(best.gain_over, trials))


def _refine(search: Search, data: TrainingData) -> None:
    if data.particles.accelerations is not None:
        search.takes(uses_accelerations=False)
    # A finer lattice leaves less unresolved, of the particles and of the equations alike.
    finer, worth = {"cell": 0.8, "noise": 0.85, "imbalance": 0.85}, CELL_GAIN[data.particles.dim]
    search.tunes(CLEAR_GAIN, duration=1.35)
    search.tunes(roughness=0.5)
    if not search.scales(worth, **finer):
        search.scales(-LEAST_GAIN, cell=1.4)
    if data.resolution.domain.obstacles:
        search.tunes(clearance=2)
    if search.tunes(noise=1.8) | search.tunes(imbalance=0.55):
        search.scales(worth, **finer)
