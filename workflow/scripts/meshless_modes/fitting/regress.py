"""From particles to a field, by any method."""

from contextlib import AbstractContextManager
from functools import partial

from meshless_modes.fitting.cleaning import Cleaned
from meshless_modes.fitting.options import POINTS_PER_CENTRE, RIDGE, Options, RbfOptions
from meshless_modes.fitting.regression import Regression, fit_chunk
from meshless_modes.fitting.validation.halves import fit_half
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.checks.record import check_record
from meshless_modes.preparation.screening import Screened, screen
from meshless_modes.support.checkpoints import Store
from meshless_modes.support.files import PathName
from meshless_modes.support.hdf5 import checksum
from meshless_modes.support.progress import announce, showing


def regress(
    particles: Particles,
    domain: Domain | None = None,
    *,
    method: str = "snapshot",
    subtract_mean: bool = True,
    drop_ghosts: bool | None = None,
    smooth_tracks: bool | None = None,
    estimate_errors: bool | None = None,
    mend: bool | None = None,
    occupancy: bool | None = None,
    fill_voids: bool = False,
    viscosity: float | str | None = None,
    ridge: float | str = RIDGE,
    points_per_centre: float = POINTS_PER_CENTRE,
    points_per_function: float | None = None,
    solver: str = "auto",
    quadrature: str = "gauss",
    store: PathName | None = None,
    progress: bool = False,
) -> Field:
    """Fit every snapshot in one space of functions. The defaults are the paper's.

    domain: the region that the fluid fills, inferred from the particles if not given. Particles
        outside it and empty snapshots are left out, with a warning and a record in the metadata.
    method: "snapshot" is the paper's fit of each snapshot alone. "pooled" learns from all of them.
        "kriging" learns a covariance, and suits tracks. "navier-stokes" also obeys the equations
        of motion, and is on a par with "kriging" in the defaults below. "auto" takes the one that
        best predicts held-out tracks, and records how each did in `metadata.settings["regress"]`.
    subtract_mean: take the time mean off, and keep it as the field's `mean`.
    drop_ghosts: leave out values unlike their neighbours', if held-out tracks gain by it.
    smooth_tracks: where the velocities are differences of position, take them from a smoother along
        each track, if held-out tracks gain by it. Both are on for "kriging" and "auto" by default.
    estimate_errors: measure the held-out error, and fit each half of the tracks at some snapshots,
        so that `pod` tells how far to trust each mode. On for "auto" by default.
    mend: put right what the record itself shows to be wrong: repeated rows, wild values, velocities
        that contradict their tracks, raw pairs. On for "kriging" and "auto" by default. Other fits
        only warn of them.
    occupancy: find where the fluid is in each snapshot, and keep the field to it. On by default for
        "kriging" and "auto", and with a `Moving` body. Other fits then warn if the fluid moves.
    fill_voids: take the holes among the particles for fluid that was not seen, and fill them from
        the rest of the record.
    viscosity: kinematic, in the record's units, or with its own, as in "1 mm^2/s". With it,
        "auto" tries "navier-stokes". Without it, that method learns one.
    store: a folder for records that are larger than memory. The field stays in a file there. After
        an interruption, the same call with the same particles goes on from the finished pieces.

    The rest are settings of the paper's fit.
    ridge: the penalty on the squared weights, or "auto" to choose it by held-out error.
    points_per_centre: particles in a snapshot for each basis function.
    points_per_function: particles under each function on average, which sets the radius:
        40 by default, or 150 in 3D.
    solver: "auto", "cholesky", "cg", or the paper's "lsmr". All seek the same minimiser.
    quadrature: "gauss", or the paper's "monte_carlo", for the integrals over the domain.
    """
    rbf = RbfOptions(ridge, points_per_centre, points_per_function, solver, quadrature)
    options = Options(
        method,
        subtract_mean,
        drop_ghosts,
        smooth_tracks,
        estimate_errors,
        rbf,
        mend,
        occupancy,
        fill_voids,
        viscosity,
    )
    with showing(progress):
        return regress_with(options, particles, domain, store)


def regress_with(
    options: Options, particles: Particles, domain: Domain | None, store: PathName | None = None
) -> Field:
    screened = screen(check_record(particles, mend=options.is_on(options.mend)), domain)
    with open_store(store, screened, options) as kept:
        return kept.kept("field", partial(fit_screened, screened, options))


def open_store(
    root: PathName | None, screened: Screened, options: Options
) -> AbstractContextManager[Store]:
    return Store.open(root, "regress", lambda: [checksum(tuple(screened)), repr(options)])


def fit_screened(screened: Screened, options: Options, store: Store) -> Field:
    """A field that is on disk has its pieces in `store`."""
    announce("Learning the settings")
    cleaned = Cleaned.of(screened, options, store)
    regression = store.kept("regression", lambda _: Regression.learn(cleaned, options))
    particles, method = cleaned.velocities.fitted, regression.method
    announce("Fitting")
    coefficients = fit_chunk(particles, method, slice(0, len(particles)), store)
    halves = [fit_half(particles, method, half, store) for half in (0, 1) if regression.halving]
    return regression.field(particles, coefficients, halves, store)
