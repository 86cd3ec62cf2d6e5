"""Overlapping windows along a record, and the share of each in a snapshot."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from meshless_modes.fitting.navier_stokes.settings import Scales
from meshless_modes.model.particles import Particles
from meshless_modes.model.runs import run_slices

# A window is worst at its ends, above all at its start, where it knows nothing of what came before.
OVERLAP = 0.35
# The equations carry the flow across a gap of this many passages, or steps.
LONGEST_GAP = 2.5


@dataclass(frozen=True)
class Window:
    """Consecutive `snapshots`, and this window's share of each. A snapshot's shares sum to 1."""

    snapshots: slice
    shares: np.ndarray


def unbroken_segments(particles: Particles, scales: Scales) -> list[slice]:
    times = particles.times
    gaps = np.flatnonzero(np.diff(times) > LONGEST_GAP * max(scales.passage, scales.step)) + 1
    starts = [run.start for run in run_slices(times, particles.metadata.runs)]
    return [slice(*ends) for ends in pairwise(np.unique([*gaps, *starts, len(times)]).tolist())]


def windows_along(particles: Particles, scales: Scales, duration: float) -> list[Window]:
    windows = []
    for segment in unbroken_segments(particles, scales):
        times = particles.times[segment]
        # Rather a slightly longer window than one more.
        count = max(1, int(np.ceil((np.ptp(times) / duration - OVERLAP) / (1 - OVERLAP) - 0.15)))
        length = np.ptp(times) / (count * (1 - OVERLAP) + OVERLAP)
        starts = times[0] + (1 - OVERLAP) * length * np.arange(count)
        # How far each window has taken over from the one before, smoothly for the sake of du/dt.
        taken = np.ones(len(times))
        for start, following in zip(starts, [*starts[1:], None], strict=True):
            handed = np.zeros(len(times))
            if following is not None:
                handed = _smooth_step((times - following) / (OVERLAP * length))
            rounding = 1e-6 * scales.step
            own = np.flatnonzero(np.abs(times - start - length / 2) <= length / 2 + rounding)
            if own.size:
                snapshots = slice(segment.start + int(own[0]), segment.start + int(own[-1]) + 1)
                windows.append(Window(snapshots, (taken - handed)[own].astype(np.float32)))
            taken = handed
    return windows


def _smooth_step(along: np.ndarray) -> np.ndarray:
    """From 0 to 1 as `along` goes from 0 to 1. It rises late, as a start is worse than an end."""
    return np.sin(np.pi / 2 * along.clip(0, 1) ** 1.4) ** 2
