"""Proper orthogonal decomposition, by the method of snapshots."""

import numpy as np
from threadpoolctl import threadpool_limits

from meshless_modes.decompositions.core.correlation import correlation_of, weighted_field
from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.core.truncation import Truncation
from meshless_modes.decompositions.uncertainty.angles import known_modes
from meshless_modes.decompositions.uncertainty.fit_errors import has_halves, with_fit_errors
from meshless_modes.decompositions.uncertainty.sampling import sampling_errors, warn_if_too_short
from meshless_modes.model.clock import time_weights
from meshless_modes.model.field import Field
from meshless_modes.model.quantities import Weights
from meshless_modes.model.runs import run_slices
from meshless_modes.support.arrays import Rows


def pod(
    field: Field,
    n_modes: int | None = None,
    *,
    energy: float | None = None,
    n_spatial: int | None = None,
    weights: Weights | None = None,
    correlation: Rows | None = None,
    check_convergence: bool | None = None,
) -> Modes:
    """The modes that hold the most energy, in falling order. Times may be uneven.

    n_modes: at most this many; by default all that rise above round-off.
    energy: stop at the first mode that brings the share of energy to this, in (0, 1].
    n_spatial: keep the spatial structures of only the first so many.
    weights: of the components, as for `Field.with_weights`. By default the field's own.
    correlation: `field.correlation()`, in memory or on disk, if it is already known.
    check_convergence: estimate the errors that come of the record's finite length, as the modes'
        `sampling`, and warn if it is too short. On by default where the fit's errors are estimated.

    Where `regress` kept halves with the field, the modes carry estimates of the fit's errors.
    """
    truncation = Truncation.checked(field, n_modes, energy, n_spatial)
    field = weighted_field(field, weights, correlation)
    shares = time_weights(field.times, run_slices(field.times, field.metadata.runs))
    # Relative to even steps, so that those need no scaled copy of K.
    roots = np.sqrt(shares * len(field))
    with threadpool_limits(1):
        products = correlation_of(field, correlation)
        if np.ptp(shares) > 0:
            products = products.mapped(lambda series: series * roots[:, None])

    def decomposed(wanted: Truncation, n_shapes: int | None) -> Modes:
        with threadpool_limits(1):
            values, vectors = wanted.apply(products.leading, products.trace)
            total_energy = products.trace() / len(field)
        energies = values / len(field)
        return Modes.from_temporal(
            field,
            vectors / np.sqrt(shares)[:, None],
            energies,
            n_shapes,
            shares,
            eigenvalues=energies,
            total_energy=total_energy,
            metadata=metadata,
        )

    metadata = field.metadata.after("pod", n_modes=n_modes, energy=energy, n_spatial=n_spatial)
    modes, judges_fit = decomposed(truncation, n_spatial), has_halves(field)
    if not (judges_fit or check_convergence):
        return modes
    known = decomposed(known_modes(truncation, len(field)), None if judges_fit else 0)
    if judges_fit:
        modes = with_fit_errors(modes, known, field, shares, np.ones((len(known), len(known))))
    if check_convergence is None or check_convergence:
        modes.sampling = sampling_errors(known, shares, len(modes))
        warn_if_too_short(modes.sampling, len(field))
    return modes
