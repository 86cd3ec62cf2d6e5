"""Lattices whose spacing follows the seeding."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from meshless_modes.model.geometry.domains import Domain, radius_holding
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.seeding import relative_density, sample_snapshots

# Enough for a spline to follow all that the particles of a snapshot can tell.
NODES_PER_PARTICLE = 6
SAMPLED_PARTICLES = 2000
DENSITY_NEIGHBOURS = 30
PROFILE_POINTS = 200
PROFILE_WIDTH = 1.5  # in mean distances between particles
# Dense spots, and axes too thin for four nodes, may take this many times the nodes asked for.
MOST_EXCESS = 2.5


@dataclass(frozen=True)
class Resolution:
    """How finely the particles resolve each part of the domain.

    profiles: (dim, PROFILE_POINTS), the particles in a unit of length along each axis.

    Each is the mean over the particles of a slice, so a jet counts for more than the calm around.
    """

    domain: Domain
    n_particles: float
    profiles: np.ndarray

    @classmethod
    def of(cls, particles: Particles, domain: Domain) -> Self:
        count, dim = particles.counts[particles.counts > 0].mean(), domain.dim
        points = np.concatenate(sample_snapshots(particles, SAMPLED_PARTICLES))
        radius = radius_holding(DENSITY_NEIGHBOURS, count, domain)
        spacing = (domain.measure / count) ** (1 / dim)
        crowding = relative_density(particles, domain, points, radius) ** (1 / dim)
        profiles = []
        for along, lower, upper in zip(points.T, *domain.bounds, strict=True):
            width = max(PROFILE_WIDTH * spacing, (upper - lower) / 50)
            offsets = np.linspace(lower, upper, PROFILE_POINTS)[:, None] - along
            bells = np.exp(-0.5 * (offsets / width) ** 2)
            # Slices without particles get half of the mean resolution.
            profiles.append((bells @ crowding + 0.5) / (bells.sum(axis=1) + 1) / spacing)
        return cls(domain, float(count), np.array(profiles))

    @property
    def spacing(self) -> float:
        """The mean distance between the particles of a snapshot."""
        return float(self.domain.measure / self.n_particles) ** (1 / self.domain.dim)

    @property
    def kriging_lines(self) -> tuple[np.ndarray, ...]:
        return self.lines(NODES_PER_PARTICLE * self.n_particles)

    def lines(self, n_nodes: float) -> tuple[np.ndarray, ...]:
        """A lattice with about `n_nodes` in the fluid, if that is evenly seeded."""
        lower, upper = self.domain.bounds
        places = np.linspace(lower, upper, PROFILE_POINTS).T
        steps = (self.profiles[:, 1:] + self.profiles[:, :-1]) / 2 * np.diff(places)
        passed = np.pad(steps.cumsum(axis=1), [(0, 0), (1, 0)])
        cells = passed[:, -1] * (n_nodes / self.n_particles) ** (1 / self.domain.dim)
        most = MOST_EXCESS * n_nodes * np.prod(upper - lower) / self.domain.measure
        while np.prod(cells.round().clip(3) + 1) > most and cells.max() > 3:
            cells *= 0.97
        return tuple(
            np.interp(np.linspace(0, along[-1], max(round(count), 3) + 1), along, place)
            for count, along, place in zip(cells, passed, places, strict=True)
        )
