"""A record's velocities beside those that its tracks imply."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from meshless_modes.model.clock import usual_step
from meshless_modes.model.particles import Particles
from meshless_modes.model.quantities import names_a_velocity
from meshless_modes.preparation.checks.findings import is_differenced
from meshless_modes.preparation.smoothing import tracks_of
from meshless_modes.preparation.tracks import Stride, differentiate, stride_of, unwrap
from meshless_modes.support.arrays import mapped
from meshless_modes.support.hashing import mixed_bits

# A difference reaches two frames away, and whether its last step is a jump depends on one more.
HALO = 3
SAMPLED_ROWS, FEWEST_SNAPSHOTS = 30_000, 4


@dataclass(frozen=True)
class AlongTracks:
    """The tracked rows of some snapshots and of the frames around them, by track and then by time.

    rows: (n,), indices among the rows of those snapshots alone; -1 in the frames around them.
    stated: (n, n_components), the record's values.
    derived: (n, dim), the differences of position; NaN for a row that stands alone.
    chords: (n, dim), the mean velocity from each row to the next; NaN at the end of a track.
    step, stride: the usual time between snapshots, and what tells a jump across a periodic box.
    """

    rows: np.ndarray
    stated: np.ndarray
    derived: np.ndarray
    chords: np.ndarray
    step: float
    stride: Stride | None

    @classmethod
    def sample(cls, particles: Particles) -> Self:
        """Of the record's start, middle and end, since tracks may begin and end nowhere else."""
        n_t = len(particles)
        length = max(FEWEST_SNAPSHOTS, int(SAMPLED_ROWS / 3 / particles.counts.mean()))
        starts = np.array([0, (n_t - length) // 2, n_t - length])
        snapshots = np.unique((starts[:, None] + np.arange(length)).clip(0, n_t - 1))
        thinning = max(1, int(particles.counts[snapshots].sum() // SAMPLED_ROWS))
        around, own = _with_halo(particles, snapshots)
        assert around.track_ids is not None
        ids = around.track_ids.rows
        keep = mapped(ids, lambda some: mixed_bits(some.astype(np.uint64)) % thinning == 0)[:]
        return cls._of(around.where(keep), own, usual_step(particles.times), None)

    def in_window(self, particles: Particles, window: slice) -> Self:
        """The same for a window of the record that this is a sample of."""
        around, own = _with_halo(particles, np.arange(window.start, window.stop))
        return self._of(around, own, self.step, self.stride)

    @classmethod
    def _of(cls, around: Particles, own: np.ndarray, step: float, stride: Stride | None) -> Self:
        positions, tracks = around.positions.rows[:], tracks_of(around, step)
        moves, stride = tracks.steps(positions), stride or stride_of(tracks, positions)
        tracks = unwrap(tracks, moves, stride)
        chords = np.full((len(tracks.rows), around.dim), np.nan)
        chords[:-1] = moves / np.where(tracks.linked, np.diff(tracks.times), np.nan)[:, None]
        is_own = np.repeat(own, around.counts)
        return cls(
            np.where(is_own, np.cumsum(is_own) - 1, -1)[tracks.rows],
            around.values.rows[:][tracks.rows].astype(float),
            differentiate(tracks, moves, len(positions))[tracks.rows],
            chords,
            step,
            stride,
        )

    @property
    def velocities(self) -> np.ndarray:
        """The stated values that lie along the axes, (n, dim)."""
        return self.stated[:, : self.chords.shape[1]]

    @cached_property
    def is_moving(self) -> np.ndarray:
        """Marks the rows whose stated values are not all zero, (n,)."""
        return np.asarray(self.stated.any(axis=1))

    def toward(self, side: int) -> np.ndarray:
        """The chord between each row and the next (1) or the last (-1) on its track, (n, dim)."""
        return self.chords if side == 1 else np.roll(self.chords, 1, axis=0)

    def has(self, side: int) -> np.ndarray:
        """Marks the rows whose track goes on to that side, (n,)."""
        return ~np.isnan(self.toward(side)[:, 0])

    def beside(self, values: np.ndarray, side: int) -> np.ndarray:
        """Of `values`, (n, k), those of each row's neighbour on that side; NaN if it has none."""
        return np.where(self.has(side)[:, None], np.roll(values, -side, axis=0), np.nan)


def has_tracked_velocities(particles: Particles) -> bool:
    """Whether there are tracks, and values that may be velocities which were not read off them."""
    metadata = particles.metadata
    return (
        particles.track_ids is not None
        and len(particles) > 1
        and particles.n_components >= particles.dim
        and (names_a_velocity(metadata) or not metadata.components)
        and not is_differenced(particles)
    )


def _with_halo(particles: Particles, snapshots: np.ndarray) -> tuple[Particles, np.ndarray]:
    """The snapshots and the frames around them, and a mask of the former."""
    near = np.unique((snapshots[:, None] + np.arange(-HALO, HALO + 1)).clip(0, len(particles) - 1))
    return particles.take(near), np.isin(near, snapshots)
