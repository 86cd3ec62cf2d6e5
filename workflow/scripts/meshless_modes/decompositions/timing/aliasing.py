"""How far the mean flow carries the strong waves between snapshots.

A periodic flow that is sampled too slowly stays correlated, so only its speed gives it away.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from meshless_modes.decompositions.core.eigen import leading_eigenpairs
from meshless_modes.decompositions.timing.sampling_clock import SHORTEST_SEGMENT
from meshless_modes.model.clock import usual_step
from meshless_modes.model.field import Field
from meshless_modes.model.quantities import component_units, names_a_velocity, velocity_components
from meshless_modes.model.spaces import PointSpace
from meshless_modes.support.errors import InputError

N_POINTS, N_NODES, N_MODES = 500, 1500, 12
# Weaker POD modes than these, as shares of the energy and of the first mode's, may be noise.
LEAST_SHARE, LEAST_OF_FIRST = 0.02, 0.1
# The two POD modes of a travelling wave have amplitudes within this factor of each other.
PAIR_RATIO = 2
# Vortices travel at no less than this share of the mean speed around them.
SLOWEST_WAVE = 0.5


@dataclass
class Advection:
    """The phase, in radians, that the fastest strong travelling wave gains in a step of `dt`.

    expected: if the mean flow carries it (Taylor's hypothesis); not negative.
    observed: from its temporal structures, from -pi to pi, and positive with the flow.
    """

    expected: float
    observed: float
    dt: float

    @classmethod
    def of(cls, field: Field, window: Field) -> Self | None:
        """From some snapshots about their own mean. None without a velocity or such a wave."""
        if len(window) < SHORTEST_SEGMENT or not _velocity(field):
            return None
        products = window.correlation()
        if not 0 < products.trace() < np.inf:
            return None
        energies, temporal = leading_eigenpairs(products, N_MODES)
        strong = energies > max(LEAST_SHARE * products.trace(), LEAST_OF_FIRST * energies[0])
        energies, temporal = energies[strong], temporal[:, strong]
        if len(energies) < 2:
            return None
        try:
            rates = _advection_rates(field, window, window.project(temporal / np.sqrt(energies)))
        except InputError:  # The points do not span their space, so there is no gradient.
            return None
        rates[np.abs(np.log(energies / energies[:, None])) > np.log(PAIR_RATIO**2)] = 0
        first, second = np.unravel_index(rates.argmax(), rates.shape)
        wave, dt = temporal[:, first] + 1j * temporal[:, second], usual_step(window.times)
        usual = np.abs(np.diff(window.times) - dt) < dt / 2
        observed = np.angle(np.vdot(wave[:-1][usual], wave[1:][usual]))
        return cls(float(rates[first, second]) * dt, float(observed), dt)

    @property
    def is_aliased(self) -> bool:
        return self.expected > np.pi and self.observed < SLOWEST_WAVE * self.expected

    @property
    def frequency(self) -> float:
        return self.expected / (2 * np.pi * self.dt)

    @property
    def sentence(self) -> str:
        return (
            f"the mean flow carries a strong wave by {self.expected / (2 * np.pi):.2g} "
            "wavelengths from one snapshot to the next"
        )


def _velocity(field: Field) -> list[int]:
    """The components, if any, that are a velocity in the units of the positions and the times."""
    about, count, dim = field.metadata, field.n_components, field.space.dim
    columns = (velocity_components(about, count, dim) if dim > 1 else [0])[:dim]
    if not columns:
        return []
    if unit := component_units(about, count)[columns[0]]:
        return columns if unit == f"{about.length_unit or 'length'}/{about.time_unit}" else []
    names = tuple(name for at, name in enumerate(about.components) if at in columns)
    is_velocity = about.time_unit != "frame" and names_a_velocity(replace(about, components=names))
    return columns if is_velocity else []


def _advection_rates(field: Field, window: Field, shapes: np.ndarray) -> np.ndarray:
    """The angular frequency at which the mean flow turns each shape into each other: (n, n)."""
    assert window.mean is not None
    space, random = field.space, np.random.default_rng(0)
    shapes = shapes * np.sqrt(window.component_weights)
    if isinstance(space, PointSpace):
        # A sample of the nodes, since triangulating all of them would take long.
        volumes = space.metric.data / space.metric.data.sum()
        chosen = random.choice(len(volumes), N_POINTS + N_NODES, p=volumes)
        at, nodes = chosen[:N_POINTS], np.unique(chosen[N_POINTS:])
        points, values = space.points[at], shapes[:, at]
        gradients = PointSpace.weighted(space.points[nodes]).gradient(shapes[:, nodes], points)
    else:
        assert space.domain is not None
        points = space.domain.random_points(N_POINTS, random)
        values, gradients = space.evaluate(shapes, points), space.gradient(shapes, points)
    means = [one.evaluate(points, 0) for one in (field.mean, window.mean) if one is not None]
    velocity = np.sum(means, axis=0)[:, _velocity(field)]
    advection = np.einsum("mpc,pd,npcd->mn", values, velocity, gradients, optimize=True)
    norms = np.linalg.norm(values.reshape(len(values), -1), axis=1).clip(np.finfo(float).tiny)
    return (advection - advection.T) / 2 / norms / norms[:, None]
