"""The time mean of scattered data, from one regression of all snapshots' particles.

The fit is penalised for roughness, not for size, so it does not sag at edges or across gaps. How
much it is smoothed comes from the data, by generalised cross-validation.
"""

from dataclasses import replace

import numpy as np

from meshless_modes.fitting.mean_basis import MeanLattice
from meshless_modes.fitting.rbf.basis import POINTS_PER_CENTRE
from meshless_modes.fitting.rbf.gram import gram_matrix
from meshless_modes.fitting.rbf.solvers.cholesky import Cholesky
from meshless_modes.fitting.rbf.solvers.design import Design
from meshless_modes.fitting.rbf.space import RbfSpace
from meshless_modes.model.clock import time_weights
from meshless_modes.model.domains import Domain
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles, Ragged
from meshless_modes.support.arrays import LazyRows, spans
from meshless_modes.support.machine import require_memory
from meshless_modes.support.neighbours import Tiles
from meshless_modes.support.simd import LANES, Scratch

POOLED_PER_NODE = 100
FEWEST_POOLED_PER_NODE = 5
AMPLE_NODES = 10_000
MOST_NODES_2D, MOST_NODES_3D = 60_000, 15_000
SMOOTHINGS = 1e-5 * 30.0 ** np.arange(8)  # for each particle that a node has
SLOPE_PENALTY = 1e-6  # beside that on third differences, which leaves parabolas free
CLEARLY_WORSE = 1.01
PARTICLES_AT_ONCE = 2**16


def fit_mean(particles: Particles, domain: Domain) -> Field:
    """The time mean, as a field of one snapshot on a basis of its own."""
    pooled, per_snapshot = particles.counts.sum(), particles.counts.mean() / POINTS_PER_CENTRE
    n_nodes = max(
        min(pooled / POOLED_PER_NODE, AMPLE_NODES),
        min(pooled / FEWEST_POOLED_PER_NODE, per_snapshot),
    )
    most = MOST_NODES_2D if domain.dim <= 2 else MOST_NODES_3D
    lattice = MeanLattice.over(domain, min(n_nodes, most), most)
    basis = lattice.basis
    system = Cholesky.exact(basis)
    require_memory(2 * system.n_bytes, "the mean flow", "pass subtract_mean=False")
    sides, squares = _accumulate(system, particles)
    roughness = (lattice.roughness(3) + SLOPE_PENALTY * lattice.roughness(1)) * (pooled / n_nodes)

    normal, lanes = system.entries.copy(), system.tiles.lanes
    best = np.zeros((len(basis), particles.n_components))
    best_scores = np.full(particles.n_components, np.inf)
    for smoothing in SMOOTHINGS:
        system.entries[:] = normal
        system.add_sparse((smoothing * roughness).tocoo())
        # The ridge only keeps unused lanes and lone nodes solvable.
        if (factor := system.factorise(ridge=1e-12 * pooled / n_nodes)) is None:
            continue
        solved = factor.solve(sides.copy())
        explained, weights = (solved * sides).sum(axis=1), solved[:-1, lanes].T
        penalty = smoothing * (weights * (roughness @ weights)).sum(axis=0)
        scores = (squares - explained[:-1] - penalty) / max(1 - explained[-1] / pooled, 1e-3) ** 2
        if (scores > CLEARLY_WORSE * best_scores).all():
            break
        better = scores < best_scores
        best[:, better], best_scores[better] = weights[:, better], scores[better]
    space = RbfSpace(basis, gram_matrix(basis))
    return Field(particles.times[:1], best[None], space, metadata=particles.metadata)


def _accumulate(system: Cholesky, particles: Particles) -> tuple[np.ndarray, np.ndarray]:
    """Fill in the normal matrix. Gives the right-hand sides and each component's sum of squares.

    The last side is of random signs: what a fit explains of them counts its degrees of freedom.
    """
    counts, offsets = particles.counts, particles.positions.offsets
    # A snapshot's particles share its weight, but the few of a nearly empty one do not get it all.
    shares = time_weights(particles.times) / counts.clip(counts.mean() / 4)
    roots = np.sqrt(shares * counts.sum() / (shares @ counts))
    weighted = np.ptp(shares) > 0
    sides = np.zeros((particles.n_components + 1, LANES * len(system.tiles)))
    squares, scratch, random = np.zeros(particles.n_components), Scratch(), np.random.default_rng(0)
    for rows in spans(int(offsets[-1]), PARTICLES_AT_ONCE):
        design = Design.at(particles.positions.rows[rows], system.tiles, np.float64, scratch)
        root = roots[np.searchsorted(offsets, rows.start + design.order, side="right") - 1]
        if weighted:
            used = design.first[-1]
            design.rows[:used] *= root[design.particle[:used], None]
        signs = random.choice([-1, 1], len(root))
        values = np.vstack([design.arrange(particles.values.rows[rows]), signs]) * root
        system.add(design, clear=rows.start == 0)
        sides += design.transposed_times(values)
        squares += (values[:-1] ** 2).sum(axis=1)
    return sides, squares


def fluctuations(particles: Particles, mean: Field) -> Particles:
    """The particles with `mean`, an RBF field, taken off their values. Lazy data stays lazy."""
    assert isinstance(mean.space, RbfSpace)
    basis, source, scratch = mean.space.basis, particles.values.rows, Scratch()
    tiles = Tiles.of(basis.centres, basis.radius)
    weights = np.zeros((particles.n_components, LANES * len(tiles)))
    weights[:, tiles.lanes] = mean.coefficients[0].T

    def read(start: int, stop: int) -> np.ndarray:
        positions, values = particles.positions.rows[start:stop], np.array(source[start:stop])
        for rows in spans(stop - start, PARTICLES_AT_ONCE):
            design = Design.at(positions[rows], tiles, np.float64, scratch)
            values[rows][design.order] -= design.times(weights).T
        return values

    rest = LazyRows(source.shape, source.dtype, read)
    values = Ragged(rest[:] if isinstance(source, np.ndarray) else rest, particles.values.offsets)
    return replace(particles, values=values)
