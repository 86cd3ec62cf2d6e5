"""Where the particles are, and how evenly they cover it."""

import numpy as np
import scipy

from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.geometry.region import SeededRegion
from meshless_modes.model.particles import Particles
from meshless_modes.support.errors import InputError

# A long record is sampled: about this many positions, from at least this many snapshots.
SAMPLE_POSITIONS = 300_000
SAMPLE_SNAPSHOTS = 100
# A particle's reach is the distance to this neighbour in its own snapshot.
NEIGHBOUR = 5
# With random seeding, nine reaches in ten hold under 8 particles on average, and a ball that holds
# 20 is empty once in 5e8 tries. This is the ratio of their volumes.
EMPTY_BALL_VOLUMES = 20 / 8
# A particle whose reach is this many times the usual one is a stray.
STRAY_REACHES = 6


def infer_domain(particles: Particles) -> Domain:
    """The region that the particles visit at any time, with its holes and concave edges.

    A gap counts only if chance cannot explain it, so more independent snapshots resolve smaller
    bodies. Lone particles far from the rest are left outside.
    """
    snapshots = sample_snapshots(particles, SAMPLE_POSITIONS)
    points = np.concatenate(snapshots)
    if not np.ptp(points, axis=0).any():
        raise InputError("there are too few distinct particles to infer a domain from")
    reaches = np.concatenate([_reaches(snapshot) for snapshot in snapshots])
    known = reaches[reaches > 0]
    usual = float(np.quantile(known, 0.9) if known.size else np.ptp(points, axis=0).max())

    # A far clump has neighbours of its own, so distance from the bulk is tested as well.
    low, high = np.quantile(points, [0.01, 0.99], axis=0)
    slack = (high - low).max()
    near = ((points >= low - slack) & (points <= high + slack)).all(axis=1)
    points = points[near & (reaches <= STRAY_REACHES * usual)]
    if (flat := np.flatnonzero(np.ptp(points, axis=0) == 0)).size:
        raise InputError(
            f"all particles have the same coordinate on axis {flat[0]}, so they fill no "
            f"{particles.dim}D domain: leave that coordinate out"
        )
    return SeededRegion.around(points, usual * EMPTY_BALL_VOLUMES ** (1 / particles.dim))


def sample_snapshots(particles: Particles, total: int) -> list[np.ndarray]:
    """Positions of snapshots from all over the record, thinned evenly to about `total` in all."""
    # Chosen at random, because a stride could lock on to the period of the flow.
    random, counts = np.random.default_rng(0), particles.counts
    filled = np.flatnonzero(counts)
    if filled.size == 0:
        raise InputError("there are no particles in any snapshot")
    wanted = max(SAMPLE_SNAPSHOTS, round(total / counts[filled].mean()))
    chosen = np.sort(random.permutation(filled)[:wanted])
    share = min(1, total / counts[chosen].sum())
    return [
        particles.positions[at][random.random(counts[at]) < share].astype(np.float64)
        for at in chosen
    ]


def _reaches(points: np.ndarray) -> np.ndarray:
    """Each point's reach, (n,). It is zero where there are too few points to tell."""
    if len(points) <= NEIGHBOUR:
        return np.zeros(len(points))
    return scipy.spatial.KDTree(points, balanced_tree=False).query(points, [NEIGHBOUR + 1])[0][:, 0]


def relative_density(
    particles: Particles, domain: Domain, points: np.ndarray, radius: float
) -> np.ndarray:
    """The mean seeding within `radius` of each of `points`, over that of the domain: (n_points,).

    Particles are counted against evenly spread probes, so a wall does not look like a sparse spot.
    """
    total = max(30_000, round(2 * particles.counts.mean()))
    sample = np.concatenate(sample_snapshots(particles, total))
    sample = sample[domain.contains(sample)]
    if len(sample) == 0:
        raise InputError("no particle lies in the domain")
    probes = domain.fill(total, scipy.stats.qmc.Halton(domain.dim, scramble=False).random)
    found, expected = (
        scipy.spatial.KDTree(cloud).query_ball_point(points, radius, return_length=True)
        for cloud in (sample, probes)
    )
    return found / len(sample) * total / np.maximum(expected, 1)
