"""Eddies that are released along a path and carried down it: what the stand-ins are made of."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy.special import ndtri

# Shed vortices vary at random by these fractions of their period and of their strength.
TIMING_JITTER = 0.05
STRENGTH_JITTER = 0.15


class Route:
    """A path through stations, each a row of: x, y, speed, radius along x, radius along y, swirl.

    The speed is the eddies' own, in length per time. The swirl is the peak velocity that an eddy
    induces, positive when it turns from x towards y. All vary smoothly between the stations.
    """

    def __init__(self, stations: ArrayLike) -> None:
        table = np.asarray(stations, float)
        legs = np.hypot(*np.diff(table[:, :2], axis=0).T) / ((table[1:, 2] + table[:-1, 2]) / 2)
        arrivals = np.concatenate([[0], np.cumsum(legs)])
        self.duration = float(arrivals[-1])
        self.state = scipy.interpolate.PchipInterpolator(arrivals, table)


class Releases(NamedTuple):
    """One entry for each eddy, in order of birth."""

    birth: np.ndarray
    life: np.ndarray
    start: np.ndarray  # how far along the route it is born, as a travel time
    offset: np.ndarray  # across the route, in radii of the route
    size: np.ndarray  # times the route's radii
    strength: np.ndarray  # times the route's swirl


@dataclass(frozen=True)
class Train:
    route: Route
    releases: Releases

    @cached_property
    def _longest_life(self) -> float:
        return float(self.releases.life.max(initial=0))

    def at(self, time: float) -> np.ndarray:
        """The living eddies, (n, 5): x, y, radius along x, radius along y, swirl."""
        births, lives = self.releases.birth, self.releases.life
        born = np.arange(*np.searchsorted(births, [time - self._longest_life, time]))
        living = born[time - births[born] < lives[born]]
        birth, life, start, offset, size, strength = (column[living] for column in self.releases)
        travelled = start + time - birth
        x, y, _, radius_x, radius_y, swirl = self.route.state(travelled).T
        along_x, along_y = self.route.state(travelled, 1).T[:2]
        aside = offset / np.hypot(along_x, along_y)
        grown = (1 - (2 * (time - birth) / life - 1) ** 8) ** 2
        return np.column_stack(
            [
                x - aside * along_y * radius_x,
                y + aside * along_x * radius_y,
                size * radius_x,
                size * radius_y,
                strength * grown * swirl,
            ]
        )


def shedding(
    route: Route, frequency: float, until: float, rng: np.random.Generator, phase: float = 0.0
) -> Train:
    """One vortex a period, a little irregular. `phase` delays them by a fraction of the period."""
    periods = np.arange(-np.ceil(route.duration * frequency) - 2, until * frequency + 2)
    late, extra = rng.normal(size=(len(periods), 2)).clip(-3, 3).T
    births = (periods + phase + TIMING_JITTER * late) / frequency
    ones = np.ones(len(births))
    strengths = 1 + STRENGTH_JITTER * extra
    return Train(
        route, Releases(births, route.duration * ones, 0 * ones, 0 * ones, ones, strengths)
    )


def turbulence(
    route: Route,
    population: int,
    smallest: float,
    exponent: float,
    until: float,
    rng: np.random.Generator,
) -> Train:
    """Random eddies of either sign, about `population` at any time, for a broadband spectrum.

    Sizes run from `smallest` to 1, and every octave of them covers the same area. The swirl goes
    as size^`exponent`. The largest live for half of the route; lives go as size^(2/3).
    """
    typical_life = 1.5 * smallest ** (2 / 3) * route.duration / 2
    step = typical_life / population
    slots = np.arange(-route.duration, until + step, step)
    # One row of draws for each eddy, so that a longer record begins with a shorter one.
    delay, rank, place, aside, spin = rng.random((len(slots), 5)).T
    size = (1 + rank * (smallest**-2 - 1)) ** -0.5
    life = size ** (2 / 3) * route.duration / 2
    start = place * (route.duration - life)
    offset, strength = ndtri(0.01 + 0.98 * np.stack([aside, spin]))
    return Train(
        route,
        Releases(slots + delay * step, life, start, offset / 3, size, strength * size**exponent),
    )
