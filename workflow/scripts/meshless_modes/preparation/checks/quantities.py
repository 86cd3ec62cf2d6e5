"""Whether the components of the values are one vector, or unlike quantities such as T and p."""

import numpy as np
import scipy

from meshless_modes.model.metadata import Metadata
from meshless_modes.model.particles import Particles
from meshless_modes.model.quantities import quantities
from meshless_modes.preparation.checks.findings import sampled_snapshots
from meshless_modes.support.arrays import mapped

SAMPLED_SNAPSHOTS, SAMPLED_ROWS = 8, 2000
# Without names, components are unlike if one that is no mere noise varies so many times less.
SPREAD_RATIO = 100
ROUND_OFF = 1e-12


def value_scales(metadata: Metadata) -> np.ndarray:
    """What to divide values by before their errors are summed: 1, or each quantity's spread."""
    return np.array(metadata.settings.get("quantities", {}).get("spreads", 1.0))


def in_like_units(particles: Particles) -> Particles:
    """The particles with their values over `value_scales`."""
    if "quantities" not in particles.metadata.settings:
        return particles
    scales = value_scales(particles.metadata)
    return particles.with_values(mapped(particles.values.rows, lambda rows: rows / scales))


def are_named_unlike(metadata: Metadata) -> bool:
    return len(quantities(metadata, len(metadata.components))) > 1


def unlike_spreads(particles: Particles) -> list[float] | None:
    """The standard deviation of each component, or None if they are a vector or one scalar."""
    is_named = bool(particles.metadata.components)
    if particles.n_components == 1 or (is_named and not are_named_unlike(particles.metadata)):
        return None
    snapshots = sampled_snapshots(particles, SAMPLED_SNAPSHOTS)
    strides = -(-particles.counts // SAMPLED_ROWS)
    values = [particles.values[at][:: strides[at]].astype(float) for at in snapshots]
    spreads = np.concatenate(values).std(axis=0)
    if not is_named:
        small = (SPREAD_RATIO * spreads < spreads.max()) & (spreads > ROUND_OFF * spreads.max())
        if not small.any():
            return None
        positions = (particles.positions[at][:: strides[at]] for at in snapshots)
        changes = np.concatenate(list(map(_changes_to_nearest, positions, values)))
        # For noise, a change has 1.4 times the spread.
        if not (small & (changes.std(axis=0) < spreads)).any():
            return None
    return np.where(spreads > 0, spreads, 1).tolist()


def _changes_to_nearest(positions: np.ndarray, values: np.ndarray) -> np.ndarray:
    nearest = scipy.spatial.KDTree(positions).query(positions, 2)[1][:, 1]
    return values - values[nearest % len(values)]
