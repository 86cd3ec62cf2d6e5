"""The particles that inform a patch: the nearest in its frame, and in one before and one after.

The other frames are searched where the patch's own tracks are heading, so in them it sees the same
eddies through particles that have moved across them. A track that is in all three frames gives
its acceleration that way.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy

from meshless_modes.fitting.kriging.covariance import ABSENT, Covariance
from meshless_modes.fitting.kriging.solver import krige
from meshless_modes.fitting.kriging.walls import WallPoints, WallSampler
from meshless_modes.model.clock import usual_step
from meshless_modes.model.particles import Particles
from meshless_modes.model.runs import run_slices

# By dimension: the particles of the frame itself, and of each other frame. The solver takes 16s.
NEAREST = {1: (16, 8), 2: (32, 16), 3: (48, 24)}
CARRIERS = 14  # the nearest tracks, whose mean motion is the patch's
OVERSHOOT = 0.5  # of a patch's range of values: how far its fit may go beyond them


@dataclass(frozen=True)
class Neighbourhoods:
    """The particles around each patch.

    offsets: (n_patches, dim, m), from each centre. values: (n_patches, n_components, m).

    lags: (n_patches, 1, m), the time from the frame itself. present: likewise, false where the
    particles ran out. noise: likewise, a factor on that of the covariance, if it varies.
    """

    offsets: np.ndarray
    lags: np.ndarray
    values: np.ndarray
    present: np.ndarray
    noise: np.ndarray | None = None
    wall: WallPoints | None = None

    @classmethod
    def around(
        cls,
        centres: np.ndarray,
        particles: Particles,
        snapshot: int,
        lag: int,
        hidden: np.ndarray | None = None,
    ) -> Self:
        """`lag` is in frames, or 0 for none. hidden: (n_patches, h), particles that each ignores.

        Those are indices into the snapshot, and their tracks are ignored in the other frames too.
        """
        own, others = NEAREST[particles.dim]
        hidden = np.empty((len(centres), 0), int) if hidden is None else hidden
        names = np.arange(particles.counts[snapshot])
        near = _nearest(particles.positions[snapshot], centres, own, names, hidden)
        parts = [(snapshot, centres, near, 0.0)]
        if lag:
            times, tracks = particles.times, particles.track_ids
            motion = _motion(particles, snapshot, near[:, :CARRIERS])
            for frame, lags in _frames_beside(particles, snapshot, lag):
                moved = centres + motion * (times[frame] - times[snapshot])
                names = np.full(particles.counts[frame], -1) if tracks is None else tracks[frame]
                unseen = hidden[:, :0] if tracks is None else tracks[snapshot][hidden]
                found = _nearest(particles.positions[frame], moved, others, names, unseen)
                parts.append((frame, moved, found if lags else np.full_like(found, -1), lags))

        def rows(array: np.ndarray, chosen: np.ndarray) -> np.ndarray:
            return array[chosen] if len(array) else np.zeros((*chosen.shape, array.shape[1]))

        present = np.hstack([near >= 0 for _, _, near, _ in parts])[:, None]
        offsets = [rows(particles.positions[at], near) - mid[:, None] for at, mid, near, _ in parts]
        values = [rows(particles.values[at], near) for at, _, near, _ in parts]
        when = np.hstack([np.full(near.shape, lags, np.float32) for _, _, near, lags in parts])
        offsets, values = (np.hstack(part).swapaxes(1, 2) * present for part in (offsets, values))
        return cls(offsets.astype(np.float32), when[:, None], values, present)

    @property
    def means(self) -> np.ndarray:
        """Of each patch's values, (n_patches, n_components, 1)."""
        return self.values.sum(2, keepdims=True) / self.present.sum(2, keepdims=True).clip(1)

    def with_walls(self, sampler: WallSampler | None, centres: np.ndarray, time: float) -> Self:
        """With the points of the walls that are nearer than the furthest of the frame's own."""
        if sampler is None:
            return self
        own = self.offsets[..., : NEAREST[centres.shape[1]][0]]
        return replace(self, wall=sampler.around(centres, np.linalg.norm(own, axis=1).max(1), time))

    def __getitem__(self, patches: np.ndarray) -> Self:
        members: list[Any] = [one if one is None else one[patches] for one in vars(self).values()]
        return type(self)(*members)

    def predict(
        self, covariance: Covariance, targets: np.ndarray, first_row: np.ndarray
    ) -> np.ndarray:
        """The values at `targets`, offsets (n_rows, dim, 16): (n_rows, n_components, 16).

        Patch p has the rows from first_row[p] to first_row[p + 1].
        """
        if self.wall is None or not covariance.wall_noise:
            return self._predict(covariance, targets, first_row, None)
        # Only the patches beside a wall pay for its points.
        beside, sizes = np.asarray(self.wall.present.any(axis=(1, 2))), np.diff(first_row)
        fitted = np.empty((len(targets), self.values.shape[1], targets.shape[2]))
        for chosen, wall in ((beside, self.wall[beside]), (~beside, None)):
            if (rows := np.repeat(chosen, sizes)).any():
                starts = np.r_[0, np.cumsum(sizes[chosen])]
                fitted[rows] = self[chosen]._predict(covariance, targets[rows], starts, wall)
        return fitted

    def _predict(
        self,
        covariance: Covariance,
        targets: np.ndarray,
        first_row: np.ndarray,
        wall: WallPoints | None,
    ) -> np.ndarray:
        n_patches, dim, _ = self.offsets.shape
        anisotropy = np.array(covariance.stretch, np.float32)[:, None]
        levels = covariance.level * self.means
        slopes = np.zeros((*levels.shape[:2], dim), levels.dtype)
        if covariance.trend:
            levels, slopes = self._trends()
        rest = (self.values - levels - slopes @ self.offsets) * self.present
        # Scaling the components along with the axes keeps a field free of divergence.
        unit = (np.abs(rest).max() or 1) * (anisotropy if covariance.solenoidal else 1)
        rest, offsets, width = rest / unit, self.offsets, dim if covariance.solenoidal else 1
        nugget = covariance.nugget if self.noise is None else covariance.nugget * self.noise
        noise = np.where(self.present, nugget, ABSENT)
        seen = np.where(self.present, self.values, self.means)
        normals = np.zeros((n_patches, width, 0))
        if wall is not None:
            unseen = wall.values - levels - slopes @ wall.offsets
            *added, normals = wall.as_measured(covariance, unseen, np.asarray(unit))
            rest, noise = np.dstack([rest, added[0]]), np.dstack([noise, added[1]])
            offsets, width = np.dstack([offsets, wall.offsets]), rest.shape[1]
            seen = np.dstack([seen, np.where(wall.present, wall.values, self.means)])

        places = np.zeros((n_patches, 4, offsets.shape[2]), np.float32)
        places[:, :dim] = offsets / (covariance.length * anisotropy)
        places[:, 3:, : self.lags.shape[2]] = self.lags
        wanted = np.zeros((len(targets), 3, targets.shape[2]), np.float32)
        wanted[:, :dim] = targets / (covariance.length * anisotropy)
        eddies, parts = covariance.eddies(), []
        for some in np.split(rest, range(3, rest.shape[1], 3), axis=1):
            known = (np.ascontiguousarray(one, np.float32) for one in (some, noise[:, 0], normals))
            fitted = krige(places, *known, eddies, width, wanted, first_row)
            parts.append(fitted[:, : some.shape[1]])
        patch = np.repeat(np.arange(n_patches), np.diff(first_row))
        fitted = np.hstack(parts) * unit + levels[patch] + slopes[patch] @ targets
        lowest, highest = seen.min(axis=2, keepdims=True), seen.max(axis=2, keepdims=True)
        slack = OVERSHOOT * (highest - lowest).max(axis=1, keepdims=True)
        return fitted.clip((lowest - slack)[patch], (highest + slack)[patch])

    def _trends(self) -> tuple[np.ndarray, np.ndarray]:
        """Least-squares planes: values at the centres, as `means`, and slopes along the axes."""
        middles = self.offsets.sum(2, keepdims=True) / self.present.sum(2, keepdims=True).clip(1)
        offsets = ((self.offsets - middles) * self.present).astype(float)
        moments = np.linalg.pinv(offsets @ offsets.swapaxes(1, 2), rtol=1e-9, hermitian=True)
        slopes = (self.values - self.means) @ offsets.swapaxes(1, 2) @ moments
        return self.means - slopes @ middles, slopes


def _nearest(
    positions: np.ndarray, centres: np.ndarray, count: int, names: np.ndarray, unseen: np.ndarray
) -> np.ndarray:
    """The nearest whose `names` are not `unseen`, (n_centres, count); -1 past the last."""
    tree = scipy.spatial.KDTree(positions, balanced_tree=False)
    near = tree.query(centres, count + unseen.shape[1])[1]
    near[near == len(positions)] = -1
    if not unseen.size:
        return near
    seen_as = np.append(names, -1)[near]
    barred = (seen_as[..., None] == unseen[:, None]).any(axis=2) & (seen_as >= 0)
    return np.take_along_axis(near, np.argsort(barred, axis=1, kind="stable")[:, :count], axis=1)


def _frames_beside(particles: Particles, snapshot: int, lag: int) -> list[tuple[int, float]]:
    """The furthest snapshot of the same run within `lag` frames each way, and its time in lags."""
    times, now = particles.times, particles.times[snapshot]
    (run,) = (
        one
        for one in run_slices(times, particles.metadata.runs)
        if one.start <= snapshot < one.stop
    )
    step = usual_step(times)
    first, stop = np.searchsorted(times, now + (lag + 0.5) * step * np.array([-1, 1]))
    frames = max(int(first), run.start), min(int(stop), run.stop) - 1
    return [(frame, float(times[frame] - now) / (lag * step)) for frame in frames]


def _motion(particles: Particles, snapshot: int, carriers: np.ndarray) -> np.ndarray:
    """The mean velocity of the tracks of each row of `carriers`, whatever the values are."""
    here = particles.positions[snapshot]
    sums, counts = np.zeros((len(here) + 1, particles.dim)), np.zeros((len(here) + 1, 1))
    if (tracks := particles.track_ids) is not None:
        ids = tracks[snapshot]
        for frame, lags in _frames_beside(particles, snapshot, 1):
            common, now, then = np.intersect1d(ids, tracks[frame], return_indices=True)
            now, then = now[common >= 0], then[common >= 0]
            if lags:
                span = particles.times[frame] - particles.times[snapshot]
                sums[now] += (particles.positions[frame][then] - here[now]) / span
                counts[now] += 1
    # The median, since a track may jump across a periodic box.
    speeds = np.ma.masked_array(sums / counts.clip(1), np.broadcast_to(counts == 0, sums.shape))
    return np.ma.median(speeds[carriers], axis=1).filled(0)
