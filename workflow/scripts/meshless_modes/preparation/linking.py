"""Tracks for tracers that follow each other from frame to frame, but have no ids.

Held out one by one, such a tracer would be given away by its own past. Every fit would then look
better than it is, and the mean would take on the streaks that tracks leave.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from meshless_modes.model.particles import Particles, Ragged
from meshless_modes.model.quantities import velocity_components
from meshless_modes.support.checkpoints import IN_MEMORY, Store
from meshless_modes.support.machine import parallel_map

SAMPLED_PARTICLES, FEWEST_FRAMES = 2000, 4
# A particle's predecessor is nearer than this share of the distance to the next candidate.
AMBIGUITY = 0.5
# Frames follow each other if this share of their particles have a predecessor, beyond chance.
BEYOND_CHANCE = 0.25


def linked(particles: Particles, store: Store = IN_MEMORY) -> Particles:
    """With track ids, if it has none and its tracers last; or else `particles` itself.

    Fresh positions in each frame are no tracks, and neither are points that never move.
    """
    if particles.track_ids is not None or len(particles) < FEWEST_FRAMES:
        return particles
    # Values that are no velocity, or not in the units of the positions, must not move them.
    components = velocity_components(particles.metadata, particles.n_components, particles.dim)
    for carrying in [components[: particles.dim], []] if components else [[]]:
        if (least := _least_share(particles, carrying)) is not None:
            break
    else:
        return particles
    offsets = particles.positions.offsets

    def links(at: int) -> np.ndarray:
        found = _predecessors(particles, at, at - 1, carrying)
        # Across a gap, or from one run to the next, all are chance.
        return found if np.mean(found >= 0) > least else np.full(len(found), -1)

    def from_row(row: int) -> Iterator[np.ndarray]:
        """A track's id is the number of its first row."""
        ids = np.arange(offsets[1])
        if row == 0:
            yield ids
        for at, before in enumerate(parallel_map(links, range(1, len(particles))), 1):
            ids = np.where(before < 0, np.arange(offsets[at], offsets[at + 1]), ids[before])
            if offsets[at] >= row:
                yield ids

    ids = store.stream("linked", int(offsets[-1]), from_row, "Linking the tracers")
    return replace(particles, track_ids=Ragged(ids, offsets))


def _least_share(particles: Particles, carrying: list[int]) -> float | None:
    """Of particles with a predecessor, in frames that follow each other. None if too few do.

    Chance is what a frame from half the record away gives, in the place of the one before.
    """
    count = len(particles)
    places = int(np.ceil(SAMPLED_PARTICLES / particles.counts.mean()))
    # Two frames at each place, since two pulses follow each other only at every second.
    frames = np.unique(np.linspace(1, count - 2, places).astype(int)[:, None] + [0, 1])
    usual, chance = (
        np.concatenate(
            [_predecessors(particles, at, (at - back) % count, carrying) >= 0 for at in frames]
        )
        for back in (1, count // 2)
    )
    if usual.mean() - chance.mean() < max(BEYOND_CHANCE, 4 / len(usual) ** 0.5):
        return None
    return float(chance.mean() + min(BEYOND_CHANCE, (usual.mean() - chance.mean()) / 2))


def _predecessors(particles: Particles, at: int, before: int, carrying: list[int]) -> np.ndarray:
    """For each particle of frame `at`, its row in frame `before`, or -1: (n_i,).

    The components `carrying`, if any, take both to the middle of the step that leads to `at`.
    """
    later, earlier = particles.positions[at], particles.positions[before]
    if carrying:
        half = (particles.times[at] - particles.times[at - 1]) / 2
        later = later - half * particles.values[at][:, carrying]
        earlier = earlier + half * particles.values[before][:, carrying]
    distances, nearest = scipy.spatial.KDTree(earlier).query(later, 2)
    is_mutual = scipy.spatial.KDTree(later).query(earlier)[1][nearest[:, 0]] == range(len(later))
    return np.where(is_mutual & (distances[:, 0] < AMBIGUITY * distances[:, 1]), nearest[:, 0], -1)
