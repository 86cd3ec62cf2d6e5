"""The time mean of scattered data, from one regression of all snapshots' particles."""

from meshless_modes.domains import Domain
from meshless_modes.field import Field
from meshless_modes.particles import Particles, Ragged
from meshless_modes.rbf.basis import RbfBasis
from meshless_modes.rbf.fit import fit_weights
from meshless_modes.rbf.gram import gram_matrix
from meshless_modes.rbf.space import RbfSpace


def fit_mean(particles: Particles, domain: Domain) -> Field:
    """The time mean, as a field of one snapshot."""
    basis = RbfBasis.place(domain, particles.counts.mean())
    pool = Particles([0], [particles.positions.rows[:]], [particles.values.rows[:]])
    space = RbfSpace(basis, gram_matrix(basis))
    return Field(particles.times[:1], fit_weights(pool, basis), space, metadata=particles.metadata)


def fluctuations(particles: Particles, mean: Field) -> Particles:
    """The particles with `mean` taken off their values."""
    rest = particles.values.rows[:] - mean.evaluate(particles.positions.rows[:], 0)
    return Particles(
        particles.times,
        particles.positions,
        Ragged(rest, particles.values.offsets),
        track_ids=particles.track_ids,
        metadata=particles.metadata,
    )
