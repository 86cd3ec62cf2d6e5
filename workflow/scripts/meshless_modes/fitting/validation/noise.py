"""The noise of the particles' values, told from the flow.

Flow changes smoothly along a track, and from a particle to a close neighbour. Noise does neither,
so it is what remains of a mean squared difference as the lag or the distance goes to zero.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from meshless_modes.model.nodal import outer
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.smoothing import tracks_of
from meshless_modes.preparation.tracks import stride_of, unwrap

REACH = 3  # frames on either side of a row that `AlongTracks` draws on
LONG_SHARE = 0.3  # of the rows must lie on tracks that long, or these do not speak for the rest
# With less correlation than this over three frames, the flow would pass for noise.
LEAST_MEMORY = 0.4
CLOSEST_SHARE, FEWEST_PAIRS = 0.25, 100
# Those pairs' distances must vary by this share of their mean, as they do not on a grid.
LEAST_SPREAD = 0.15


@dataclass(frozen=True)
class AlongTracks:
    """For each row, the row before it and the row after it on its track: each (n + 1,).

    Where there is none, it is n: one more row, which stands for all that is missing.
    """

    before: np.ndarray
    after: np.ndarray

    @classmethod
    def of(cls, particles: Particles, step: float) -> Self:
        """`step` is the usual time between the snapshots of the whole record."""
        count = int(particles.counts.sum())
        before, after = np.full((2, count + 1), count)
        if particles.track_ids is not None:
            tracks, positions = tracks_of(particles, step), particles.positions.rows[:]
            linked = unwrap(tracks, tracks.steps(positions), stride_of(tracks, positions)).linked
            earlier, later = tracks.rows[:-1][linked], tracks.rows[1:][linked]
            before[later], after[earlier] = earlier, later
        return cls(before, after)

    def change(self, values: np.ndarray, back: int, ahead: int) -> np.ndarray:
        """From so many rows back to so many ahead: (n, c) -> (n, c), NaN beyond a track's ends."""
        padded = np.pad(values.astype(float), [(0, 1), (0, 0)], constant_values=np.nan)
        first = last = np.arange(len(values))
        for _ in range(back):
            first = self.before[first]
        for _ in range(ahead):
            last = self.after[last]
        return padded[last] - padded[first]

    def central_differences(self, particles: Particles) -> np.ndarray:
        """Velocities, (n, dim), whose noise `excess` can measure. A smoother's lasts too long."""
        times = np.repeat(particles.times, particles.counts)[:, None]
        return self.change(particles.positions.rows[:], 1, 1) / self.change(times, 1, 1)

    def can_tell_noise(self, values: np.ndarray, rows: np.ndarray) -> bool:
        """Whether enough of these `rows` lie on tracks along which `values`, (n, c), persist."""
        changes = self.change(values, 1, 2)[rows]
        changes = changes[np.isfinite(changes[:, 0])]
        if len(changes) < LONG_SHARE * rows.sum():
            return False
        spread = np.nansum(np.square(values[rows])) / np.isfinite(values[rows, 0]).sum()
        return bool(np.square(changes).sum(axis=1).mean() / 2 <= (1 - LEAST_MEMORY) * spread)

    def excess(self, values: np.ndarray, rows: np.ndarray, differenced: bool) -> np.ndarray:
        """What errors add to the products of `values`, (n, c), at some `rows`: (n_rows, c, c).

        It is right on average, and NaN near a track's ends. The mean squared change over j frames
        is 2 noise + a j² for j = 1 and 3, be the noise white or that of central differences, which
        is correlated only at j = 2. These also damp the flow's products by a / 3.
        """
        one, three = (outer(self.change(values, *ends)[rows]) for ends in ((0, 1), (1, 2)))
        growth = (three - one) / 8
        noise = (one - growth) / 2
        return noise - growth / 3 if differenced else noise


def noise_between_neighbours(particles: Particles) -> tuple[np.ndarray, np.ndarray] | None:
    """The noise's covariance and its standard error, each (c, c).

    It is the intercept of half the squared difference between the closest pairs of each snapshot,
    against their squared distance. Eddies smaller than those pairs count as noise too.
    None if too few particles are close to another.
    """
    distances, differences = [np.empty(0)], []
    for points, some in zip(particles.positions, particles.values, strict=True):
        if len(points) > 1:
            gaps, nearest = (one[:, 1] for one in scipy.spatial.KDTree(points).query(points, 2))
            own = np.arange(len(points))
            is_first = (gaps > 0) & ((nearest[nearest] != own) | (own < nearest))
            distances.append(gaps[is_first])
            differences.append((some - some[nearest])[is_first])
    gaps = np.concatenate(distances)
    close = np.argsort(gaps, kind="stable")[: int(CLOSEST_SHARE * len(gaps))]
    if len(close) < FEWEST_PAIRS or gaps[close].std() < LEAST_SPREAD * gaps[close].mean():
        return None
    halves = outer(np.concatenate(differences)[close]) / 2
    design = np.vander(np.square(gaps[close] / gaps[close].max()), 2, increasing=True)
    inverse = np.linalg.pinv(design)
    line = np.tensordot(inverse, halves, 1)
    misfits = halves - np.tensordot(design, line, 1)
    return line[0], np.linalg.norm(inverse[0, :, None, None] * misfits, axis=0)
