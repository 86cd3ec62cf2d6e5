"""From particles to an RBF field."""

from typing import Any

from meshless_modes.fitting.mean import fit_mean, fluctuations
from meshless_modes.fitting.pooled.fit import fit_pooled
from meshless_modes.fitting.rbf.basis import POINTS_PER_CENTRE, RbfBasis, usual_points_per_function
from meshless_modes.fitting.rbf.coverage import warn_if_uneven
from meshless_modes.fitting.rbf.fit import RIDGE, SOLVERS, fit_weights
from meshless_modes.fitting.rbf.gram import QUADRATURES, gram_matrix
from meshless_modes.fitting.rbf.ridge import select_ridge
from meshless_modes.fitting.rbf.space import RbfSpace
from meshless_modes.model.domains import Domain
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.screening import screen
from meshless_modes.support.errors import InputError, check_choice, check_positive

METHODS = ("snapshot", "pooled")


def regress(
    particles: Particles,
    domain: Domain | None = None,
    *,
    method: str = "snapshot",
    subtract_mean: bool = True,
    ridge: float | str = RIDGE,
    points_per_centre: float = POINTS_PER_CENTRE,
    points_per_function: float | None = None,
    solver: str = "auto",
    quadrature: str = "gauss",
    progress: bool = False,
) -> Field:
    """Fit every snapshot on one basis of radial functions. The defaults are the paper's.

    domain: the region that the fluid fills, inferred from the particles if not given. Particles
        outside it and empty snapshots are left out, with a warning and a record in the metadata.
    method: "snapshot" fits each snapshot alone. "pooled" learns from all of them, and chooses its
        own basis and ridge.
    subtract_mean: take the time mean off at the particles, and keep it as the field's `mean`.
    ridge: the penalty on the squared weights, or "auto" to choose it by held-out error.
    points_per_centre: particles in a snapshot for each basis function.
    points_per_function: particles under each function on average, which sets the radius:
        40 by default, or 150 in 3D.
    solver: "auto", "cholesky", "cg", or the paper's "lsmr". All seek the same minimiser.
    quadrature: "gauss", or the paper's "monte_carlo", for the integrals over the domain.
    """
    check_choice("method", method, METHODS)
    check_choice("solver", solver, SOLVERS)
    check_choice("quadrature", quadrature, QUADRATURES)
    check_positive("points_per_centre", points_per_centre)
    if not isinstance(ridge, str):
        check_positive("ridge", ridge)
    elif ridge != "auto":
        raise InputError(f'ridge must be a positive number or "auto", not {ridge!r}')

    particles, domain, left_out = screen(particles, domain)
    if subtract_mean and len(particles) == 1:
        raise InputError("a single snapshot is its own mean: pass subtract_mean=False")
    if points_per_function is None:
        points_per_function = usual_points_per_function(domain.dim)
    basis = RbfBasis.place(domain, particles.counts.mean(), points_per_centre, points_per_function)
    warn_if_uneven(particles, basis)
    mean = fit_mean(particles, domain) if subtract_mean else None
    if mean is not None:
        particles = fluctuations(particles, mean)

    chosen: dict[str, Any]
    if method == "pooled":
        basis, weights, chosen = fit_pooled(particles, domain, progress=progress)
    else:
        if isinstance(ridge, str):
            ridge = select_ridge(particles, basis)
        weights = fit_weights(particles, basis, ridge=ridge, solver=solver, progress=progress)
        chosen = {
            "ridge": ridge,
            "points_per_centre": points_per_centre,
            "points_per_function": points_per_function,
            "solver": solver,
        }
    settings = {"method": method, "subtract_mean": subtract_mean, "quadrature": quadrature}
    metadata = particles.metadata.after("regress", **(settings | chosen | left_out))
    space = RbfSpace(basis, gram_matrix(basis, quadrature))
    return Field(particles.times, weights, space, mean, metadata)
