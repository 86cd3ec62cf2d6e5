"""The pressure's zero, which the momentum equation leaves open in each snapshot."""

import numpy as np
import scipy

from meshless_modes.derived.pressure.balance import Balance
from meshless_modes.derived.pressure.conditions import SURFACE, Conditions
from meshless_modes.derived.pressure.lattice import Lattice, edge_ends, nearest_marked
from meshless_modes.support.errors import InputError

SURFACE_ERROR = 0.5  # in cells: that of a free surface's mean height, as particles show it


def levelled(balance: Balance, conditions: Conditions, time: float) -> np.ndarray:
    """The pressure over the density, with its hydrostatic part, and zero at the reference.

    Each separate body of fluid has its own zero: its mean, unless it holds the reference.
    """
    lattice, reference = balance.lattice, conditions.reference
    values = balance.pressure + np.tensordot(conditions.gravity, lattice.positions, 1)
    parts, count = scipy.ndimage.label(balance.fluid)
    parts = parts[nearest_marked(balance.fluid)] - 1 if count > 1 else np.zeros_like(parts)

    def less_means(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        sums, totals = (np.bincount(parts.flat, one.ravel()) for one in (weights * values, weights))
        return values - (sums / np.where(totals > 0, totals, 1))[parts]

    values = less_means(values, lattice.volumes * balance.fluid)
    if reference is None:
        return values
    if reference == SURFACE:
        return less_means(values, _surface_weights(balance, np.array(conditions.gravity), time))
    point = np.array([reference])
    if not lattice.space.fluid(point, np.array(time)).all():
        raise InputError(f"the reference point {reference} is not in the fluid at t = {time:g}")
    own = parts[lattice.nearest_nodes(point)]
    return values - (parts == own) * lattice.evaluate(values, point)


def reference_error(lattice: Lattice, conditions: Conditions, error: float) -> float:
    """The rms error that all of a snapshot shares, given the `error` about its own level."""
    if conditions.reference is None:
        return 0.0
    if conditions.reference != SURFACE:
        return error
    return float(np.hypot(error, SURFACE_ERROR * lattice.cell * np.linalg.norm(conditions.gravity)))


def _surface_weights(balance: Balance, gravity: np.ndarray, time: float) -> np.ndarray:
    """Those of the nodes in an integral over the free surface.

    Particles place a surface only roughly, and under gravity a little height is much pressure. So
    the pressure is held to zero on the surface as a whole, and not at each point of it.
    """
    lattice, occupancy = balance.lattice, balance.lattice.space.occupancy
    if occupancy is not None and occupancy.clearances is not None:
        at = int(np.abs(occupancy.times - time).argmin())
        is_open = occupancy.region.fluid(lattice.nodes, occupancy.clocks[at]).reshape(lattice.shape)
        weights = _crossings(lattice, occupancy.clearances[at].astype(float), is_open)
        if weights.any():
            return weights
    if not gravity.any():
        raise InputError(
            "the particles show no free surface to take as the reference. With gravity given, the "
            "top of the fluid is taken for one; otherwise give a point"
        )
    depths = np.where(balance.fluid, np.tensordot(gravity, lattice.positions, 1), np.inf)
    return lattice.volumes * (depths == depths.min())


def _crossings(lattice: Lattice, clearances: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    """Weights that interpolate to where the clearances pass zero, away from walls."""
    weights = np.zeros(lattice.shape)
    for axis, section in enumerate(lattice.sections):
        lower, upper = edge_ends(clearances, axis)
        crosses = ((lower > 0) != (upper > 0)) & np.logical_and(*edge_ends(is_open, axis))
        place = lower / np.where(crosses, lower - upper, 1)
        for ends, share in zip(edge_ends(weights, axis), (1 - place, place), strict=True):
            ends += crosses * share * section
    return weights
