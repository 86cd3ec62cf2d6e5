"""Vorticity and Q from a gradient, and finite differences of values at fixed points."""

from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from meshless_modes.model.metadata import Metadata
from meshless_modes.model.quantities import quantities, velocity_components
from meshless_modes.support.arrays import spans
from meshless_modes.support.errors import InputError

POINTS_AT_ONCE = 2000
# Where the neighbours leave a second derivative open, this sets it to zero.
CURVATURE_RIDGE = 1e-8


def velocity_gradient(gradient: np.ndarray, metadata: Metadata) -> np.ndarray:
    """The velocity's rows of a gradient, (..., n_components, dim), or an error if it has none."""
    count, dim = gradient.shape[-2:]
    if rows := velocity_components(metadata, count, dim):
        return gradient[..., rows, :]
    cause = f"this field is {dim}D with {count} component(s)"
    if len(quantities(metadata, count)) > 1:
        cause += f" of unlike quantities ({', '.join(metadata.components) or 'unnamed'})"
        cause += ". If some are a velocity, name them u, v and w"
    raise InputError(f"vorticity needs a 2D or 3D velocity, but {cause}")


def curl(gradient: np.ndarray, metadata: Metadata | None = None) -> np.ndarray:
    """The vorticity, from a gradient (..., n_components, dim): (...) in 2D, and (..., 3) in 3D."""
    slopes = velocity_gradient(gradient, metadata or Metadata())

    def about(first: int, second: int) -> np.ndarray:
        return slopes[..., second, first] - slopes[..., first, second]

    if slopes.shape[-1] == 2:
        return about(0, 1)
    return np.stack([about(1, 2), about(2, 0), about(0, 1)], axis=-1)


def q_criterion(gradient: np.ndarray, metadata: Metadata | None = None) -> np.ndarray:
    """Q, positive where rotation outweighs strain: (..., n_components, dim) -> (...).

    In a plane it is that of the two components in the plane.
    """
    slopes = velocity_gradient(gradient, metadata or Metadata())[..., : gradient.shape[-1], :]
    return -np.einsum("...ij,...ji", slopes, slopes) / 2


def lattice_differences(indices: np.ndarray, along: np.ndarray, axis: int) -> sparse.csr_array:
    """The derivative along one axis of a lattice, from three nodes: (n_nodes, n_nodes).

    indices: (n_nodes, dim), of the nodes that it has. along: (n_nodes,), their coordinates on the
    axis. Beside an edge or a hole the difference is one-sided.
    """
    count, dim = indices.shape
    order = np.lexsort([indices[:, axis], *np.delete(indices, axis, axis=1).T])
    breaks = (np.diff(indices[order], axis=0) != np.eye(dim, dtype=int)[axis]).any(axis=1)
    edges = np.flatnonzero(np.concatenate([[True], breaks, [True]]))
    first, lengths = (np.repeat(one, np.diff(edges)) for one in (edges[:-1], np.diff(edges)))
    matrix = sparse.csr_array((count, count))
    for size in (2, 3):
        at = np.flatnonzero(lengths.clip(max=3) == size)
        starts = (at - 1).clip(first[at], first[at] + lengths[at] - size)
        nodes, stencils = order[at], order[starts[:, None] + np.arange(size)]
        widths = np.ptp(along[stencils], axis=1, keepdims=True)
        offsets = (along[stencils] - along[nodes, None]) / widths
        shares = np.linalg.inv(offsets[..., None] ** np.arange(size))[:, 1] / widths
        matrix += sparse.csr_array(
            (shares.ravel(), (nodes.repeat(size), stencils.ravel())), shape=matrix.shape
        )
    return matrix


def scattered_differences(points: np.ndarray, links: sparse.csr_array) -> list[sparse.csr_array]:
    """For each axis, the derivative at each of `points`, (n, dim), as a matrix (n, n).

    It is that of the quadratic that best fits the points within two `links`, (n, n).
    """
    count, dim = points.shape
    pairs = np.array(list(combinations_with_replacement(range(dim), 2)))
    ridge = np.diag([0] * dim + [CURVATURE_RIDGE] * len(pairs))
    reached = (links @ links + links).tocoo()
    centres, others = (one[reached.row != reached.col] for one in reached.coords)
    shares = np.empty((len(centres), dim))
    for block in spans(count, POINTS_AT_ONCE):
        part = slice(*np.searchsorted(centres, [block.start, block.stop]))
        _, starts, owner = np.unique(centres[part], return_index=True, return_inverse=True)
        offsets = points[others[part]] - points[centres[part]]
        weights = 1 / np.sum(offsets**2, axis=1, keepdims=True)
        terms = np.hstack([offsets, offsets[:, pairs].prod(axis=-1)]) * weights
        sizes = np.sqrt(np.add.reduceat(terms**2, starts))[owner]
        sizes[sizes == 0] = 1
        terms /= sizes
        inverses = np.linalg.pinv(
            np.add.reduceat(terms[:, None] * terms[..., None], starts) + ridge
        )
        solved = np.einsum("nij,nj->ni", inverses[owner, :dim], terms)
        shares[part] = solved * weights / sizes[:, :dim]
    matrices = (sparse.csr_array((one, (centres, others)), shape=links.shape) for one in shares.T)
    return [matrix - sparse.diags_array(matrix.sum(axis=1)) for matrix in matrices]
