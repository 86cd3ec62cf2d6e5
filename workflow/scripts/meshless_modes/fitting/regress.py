"""From particles to a field, by any method."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from threadpoolctl import threadpool_limits

from meshless_modes.fitting.choice import Choice, Chooser
from meshless_modes.fitting.cleaning import Velocities, smoothed, without_ghosts
from meshless_modes.fitting.halves import fit_halves
from meshless_modes.fitting.holdout import relative_error
from meshless_modes.fitting.lattices import Resolution
from meshless_modes.fitting.mean import centred, fit_mean, fluctuations
from meshless_modes.fitting.rbf.basis import POINTS_PER_CENTRE, check_particle_count
from meshless_modes.fitting.rbf.fit import RIDGE
from meshless_modes.fitting.rbf.method import RbfOptions
from meshless_modes.model.domains import Domain
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.screening import Screened, screen
from meshless_modes.support.errors import InputError, check_choice

METHODS = ("snapshot", "pooled", "kriging", "auto")
PAPER = RbfOptions()


def regress(
    particles: Particles,
    domain: Domain | None = None,
    *,
    method: str = "snapshot",
    subtract_mean: bool = True,
    drop_ghosts: bool | None = None,
    smooth_tracks: bool | None = None,
    estimate_errors: bool | None = None,
    ridge: float | str = RIDGE,
    points_per_centre: float = POINTS_PER_CENTRE,
    points_per_function: float | None = None,
    solver: str = "auto",
    quadrature: str = "gauss",
    progress: bool = False,
) -> Field:
    """Fit every snapshot in one space of functions. The defaults are the paper's.

    domain: the region that the fluid fills, inferred from the particles if not given. Particles
        outside it and empty snapshots are left out, with a warning and a record in the metadata.
    method: "snapshot" is the paper's fit of each snapshot alone. "pooled" learns from all of them.
        "kriging" learns a covariance, and suits tracks. "auto" takes the one that best predicts
        held-out tracks, and records how each did in `metadata.settings["regress"]`.
    subtract_mean: take the time mean off, and keep it as the field's `mean`.
    drop_ghosts: leave out values unlike their neighbours', if held-out tracks gain by it.
    smooth_tracks: where the velocities are differences of position, take them from a smoother along
        each track, if held-out tracks gain by it. Both are on for "kriging" and "auto" by default.
    estimate_errors: measure the held-out error, and fit each half of the tracks at some snapshots,
        so that `pod` tells how far to trust each mode. On for "auto" by default.

    The rest are settings of the paper's fit.
    ridge: the penalty on the squared weights, or "auto" to choose it by held-out error.
    points_per_centre: particles in a snapshot for each basis function.
    points_per_function: particles under each function on average, which sets the radius:
        40 by default, or 150 in 3D.
    solver: "auto", "cholesky", "cg", or the paper's "lsmr". All seek the same minimiser.
    quadrature: "gauss", or the paper's "monte_carlo", for the integrals over the domain.
    """
    check_choice("method", method, METHODS)
    rbf = RbfOptions(ridge, points_per_centre, points_per_function, solver, quadrature)
    options = Options(method, subtract_mean, drop_ghosts, smooth_tracks, rbf)
    judged = method == "auto" if estimate_errors is None else estimate_errors
    return Regression.learn(screen(particles, domain), options, progress).fit(judged=judged)


@dataclass(frozen=True)
class Options:
    """As `regress` describes them."""

    method: str = "snapshot"
    subtract_mean: bool = True
    drop_ghosts: bool | None = None
    smooth_tracks: bool | None = None
    rbf: RbfOptions = PAPER

    @classmethod
    def of(cls, **arguments: Any) -> Self:
        """From keyword arguments of `regress`."""
        rbf = RbfOptions(**{key: arguments.pop(key) for key in vars(PAPER) if key in arguments})
        return cls(**arguments, rbf=rbf)


@dataclass(frozen=True)
class Regression:
    """A record and all that has been learnt from it. `settings` go into the field's metadata."""

    chooser: Chooser
    choice: Choice
    settings: dict[str, Any]

    @classmethod
    def learn(cls, screened: Screened, options: Options, progress: bool = False) -> Self:
        measured, settings = screened.particles, dict(screened.left_out)
        if options.subtract_mean and len(measured) == 1:
            raise InputError("a single snapshot is its own mean: pass subtract_mean=False")
        check_particle_count(measured.counts.mean())
        cleans = options.method in ("kriging", "auto")
        # Learning makes choices, which the order of a sum must not sway.
        with threadpool_limits(1):
            if cleans if options.drop_ghosts is None else options.drop_ghosts:
                measured, settings["ghosts"] = without_ghosts(measured)
            velocities = Velocities.of(measured)
            if cleans if options.smooth_tracks is None else options.smooth_tracks:
                velocities, settings["smoothing"] = smoothed(measured)
            resolution = Resolution.of(measured, screened.domain)
            mean = fit_mean(velocities.fitted, resolution) if options.subtract_mean else None
            chooser = Chooser(velocities, resolution, mean, options.rbf, progress)
            choice = getattr(chooser, options.method)()
        chosen = {
            "method": choice.name,
            "automatic": options.method == "auto",
            "subtract_mean": options.subtract_mean,
        }
        return cls(chooser, choice, chosen | choice.method.settings | choice.notes | settings)

    def fit(self, *, judged: bool = False) -> Field:
        """The field. With `judged`, it has a held-out error and halves, whatever the method."""
        particles, choice, method = self.chooser.particles, self.choice, self.choice.method
        progress = self.chooser.progress
        coefficients = method.fit(particles, np.arange(len(particles)), progress)
        field = Field(particles.times, coefficients, method.space, method.mean, particles.metadata)
        field = centred(field) if self.settings["subtract_mean"] else field
        settings, trial, misfits = dict(self.settings), choice.trial, choice.misfits
        if judged:
            trial = trial or self.chooser.trial(method)
            misfits = misfits or {choice.name: method.misfits(trial)}
            field.halves = fit_halves(
                field, particles, method, trial, misfits[choice.name], progress
            )
        if trial and misfits:
            values = fluctuations(trial.targets, field.mean).values.rows[:]
            values = values - values.mean(axis=0) * (field.mean is None)
            settings["held_out_errors"] = {
                name: relative_error(wrong, values) for name, wrong in misfits.items()
            }
        return replace(field, metadata=particles.metadata.after("regress", **settings))
