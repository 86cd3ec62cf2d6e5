"""Comparing modes that have been evaluated at the same points."""

import numpy as np
from scipy.linalg import subspace_angles


def align(shape: np.ndarray, reference: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """`shape` with the sign, or the phase, that brings it closest to `reference`.

    Both are (n_points, n_components). weights: (n_points,) cell volumes, or None for equal ones.
    """
    overlap = np.vdot(_weighted(shape, weights), _weighted(reference, weights))
    return shape * np.sign(overlap) if overlap else shape


def subspace_angle(shapes: np.ndarray, references: np.ndarray, weights: np.ndarray | None) -> float:
    """The largest principal angle between the spans of two sets of modes, in radians.

    Each set is (n_modes, n_points, n_components). Signs, phases and mixing within a set, as in a
    pair of nearly equal amplitude, do not count.
    """
    first, second = (
        _weighted(modes, weights).reshape(len(modes), -1) for modes in (shapes, references)
    )
    return float(subspace_angles(first.T, second.T).max())


def _weighted(values: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    volumes = np.ones(values.shape[-2]) if weights is None else np.asarray(weights, np.float64)
    return values * np.sqrt(volumes)[:, None]
