"""The pooled regression, and its fall back to the fit of each snapshot alone."""

from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from meshless_modes.fitting.pooled.pool import Pool
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.fitting.rbf.fit import RIDGE, fit_weights
from meshless_modes.model.domains import Domain
from meshless_modes.model.particles import Particles

FEWEST_SNAPSHOTS = 32
# Below this held-out error, pooling costs many times more and leaves K as it is.
RESOLVED_ERROR = 0.1
LEAST_GAIN = 0.05  # the share of the held-out error that pooling must remove

Fit = tuple[RbfBasis, np.ndarray, dict[str, Any]]


def fit_pooled(particles: Particles, domain: Domain, *, progress: bool = False) -> Fit:
    """A basis, its weights, (n_t, n_functions, n_components), and the settings that were chosen.

    `particles` hold fluctuations. Where pooling does not beat the paper's fit of each snapshot at
    held-out particles, the result is that fit, and the settings say why under "fallback".
    """
    counts = particles.counts[particles.counts > 0]
    plain = RbfBasis.place(domain, counts.mean())
    errors: dict[str, float] = {}

    def fall_back(reason: str) -> Fit:
        weights = fit_weights(particles, plain, progress=progress)
        return plain, weights, {"fallback": reason, "ridge": RIDGE, **errors}

    if len(counts) < FEWEST_SNAPSHOTS:
        return fall_back(f"fewer than {FEWEST_SNAPSHOTS} snapshots hold particles")
    pool = Pool(particles, domain)
    errors["snapshot_error"] = pool.snapshot_error(plain)
    if errors["snapshot_error"] < RESOLVED_ERROR:
        return fall_back("each snapshot is resolved on its own")
    with threadpool_limits(1):
        lattice, model, errors["pooled_error"] = pool.learn(progress)
    if not errors["pooled_error"] < (1 - LEAST_GAIN) * errors["snapshot_error"]:
        return fall_back("pooling does not predict held-out particles better")
    basis, weights = pool.fit(lattice, model, progress)
    return basis, weights, {"functions_per_particle": float(len(basis) / counts.mean()), **errors}
