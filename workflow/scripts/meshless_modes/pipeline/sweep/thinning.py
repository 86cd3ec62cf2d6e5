"""One fit of a sweep: from one track in k, to what it predicts and its leading modes."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.pod import pod
from meshless_modes.fitting.options import Options
from meshless_modes.fitting.rbf.basis import check_particle_count
from meshless_modes.fitting.regress import fit_screened, open_store
from meshless_modes.fitting.validation.holdout import HELD_OUT_SHARE, hashed, spread_snapshots
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles, Ragged
from meshless_modes.model.quantities import Weights
from meshless_modes.preparation.screening import Screened
from meshless_modes.support.errors import InputError
from meshless_modes.support.hdf5 import Stored
from meshless_modes.support.kinds import passing
from meshless_modes.support.words import counted, verb

COMPARED_MODES = 10
# Fits have different spaces, so their modes meet at so many random points of the domain.
COMPARED_POINTS = 10_000


@dataclass(frozen=True)
class SplitRecord:
    """A record, with a tenth of its tracks held out of every fit. Each depends on `seed` alone."""

    screened: Screened
    seed: int

    @cached_property
    def scored(self) -> np.ndarray:
        """The snapshots in which the held-out particles are predicted."""
        return spread_snapshots(self.screened.particles)

    @cached_property
    def sample(self) -> Particles:
        """Those snapshots, with all their particles."""
        return self.screened.particles.select(self.scored)

    @cached_property
    def held(self) -> np.ndarray:
        """Marks the held-out particles of `sample`."""
        return np.concatenate([self._draws(at, 0) <= self._held_up_to for at in self.scored])

    @cached_property
    def _held_up_to(self) -> float:
        draws = np.concatenate([self._draws(at, 0) for at in self.scored])
        return float(np.quantile(draws, HELD_OUT_SHARE, method="lower"))

    def thinned(self, k: float, draw: int) -> Particles:
        """One in k of the other tracks. In one draw, a larger k keeps some of a smaller one's."""
        particles = self.screened.particles
        keep = [
            (self._draws(at, 0) > self._held_up_to) & (self._draws(at, 1 + draw) < 1 / k)
            for at in range(len(particles))
        ]
        return particles.where(np.concatenate(keep))

    def _draws(self, snapshot: int, stream: int) -> np.ndarray:
        """A number in [0, 1) for each particle of a snapshot, shared by all of one track."""
        particles = self.screened.particles
        ids = -1 - np.arange(*particles.positions.offsets[snapshot : snapshot + 2])
        if particles.track_ids is not None:
            tracks = particles.track_ids[snapshot]
            ids = np.where(tracks < 0, ids, tracks)
        # Unrelated to the small seeds with which a fit holds out tracks of its own.
        [seed] = np.random.SeedSequence([self.seed, stream]).generate_state(1)
        return hashed(ids, int(seed))

    def predictions(self, field: Field) -> np.ndarray:
        """`field` at the held-out particles. A snapshot that it lacks gets only the mean."""
        targets = self.sample.where(self.held)
        values = Ragged(np.zeros(targets.values.rows.shape), targets.values.offsets)
        fitted = np.isin(targets.times, field.times) & (targets.counts > 0)
        for at in np.flatnonzero(fitted).tolist():
            snapshot = field.times.searchsorted(targets.times[at])
            values[at][:] = field.evaluate(targets.positions[at], snapshot)
        if field.mean is None:
            return values.rows[:]
        return values.rows[:] + field.mean.evaluate(targets.positions.rows[:], 0)

    def shapes(self, modes: Modes) -> np.ndarray:
        """Each mode times its amplitude, at points that all fits share.

        They are in the values' own units, whatever the weights: (n_modes, n_points, n_components).
        """
        points = self.screened.domain.random_points(COMPARED_POINTS, np.random.default_rng(0))
        return (modes.amplitudes[:, None, None] * modes.spatial(points)).astype(np.float32)


@passing
@dataclass(eq=False)
class Outcome(Stored):
    """All that is needed to score a fit. It has no arrays if the fit was refused.

    n_particles: in a snapshot, on average. note: its warnings, or why it was refused.
    method: the one that made it, which `auto` chooses.
    predictions, shapes: as `SplitRecord` gives them.
    """

    kind = "sweep_outcome"

    n_particles: float
    note: str
    method: str = ""
    predictions: np.ndarray | None = None
    shapes: np.ndarray | None = None
    follows_fluid: bool = False


def fit_thinned(
    record: SplitRecord,
    k: float,
    draw: int,
    options: Options,
    root: Path | None = None,
    weights: Weights | None = None,
) -> Outcome:
    """Unfinished work is kept under `root`, if given. `weights` are as for `pod`."""
    particles = record.thinned(k, draw)
    options = replace(options, estimate_errors=False, skip_stresses=True)
    count, n_empty = float(particles.counts.mean()), np.count_nonzero(particles.counts == 0)
    try:
        check_particle_count(count)
        screened = Screened(particles.without_empty_snapshots(), record.screened.domain, {})
        with (
            warnings.catch_warnings(record=True, action="always", category=UserWarning) as warned,
            open_store(root, screened, options) as store,
        ):
            field = fit_screened(screened, options, store)
            modes = pod(field, COMPARED_MODES, weights=weights)
            predictions = record.predictions(field)
    except InputError as error:
        return Outcome(count, str(error))
    emptied = f"{counted(n_empty, 'snapshot')} {verb(n_empty, 'has', 'have')} no particle left"
    notes = [emptied] if n_empty else []
    notes += dict.fromkeys(str(warning.message) for warning in warned)
    method = field.metadata.settings["regress"]["method"]
    shapes, follows_fluid = record.shapes(modes), field.occupancy is not None
    return Outcome(count, ". ".join(notes), method, predictions, shapes, follows_fluid)
