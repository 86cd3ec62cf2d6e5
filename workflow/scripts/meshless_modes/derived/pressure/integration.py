"""The scalar whose gradient best matches a vector field, by weighted least squares on a lattice.

Its differences along the edges are matched to the field's integrals over them. So a true gradient
is integrated to the order of the spline, whatever the weights, and no boundary condition is needed.
"""

import numpy as np

from meshless_modes.derived.pressure.lattice import Lattice, edge_ends
from meshless_modes.support.compiled import kernel
from meshless_modes.support.errors import InputError

TOLERANCE, MOST_ITERATIONS = 1e-5, 5000
# The share of the fill that the incomplete factor moves to its diagonal, and its least pivot.
LUMPED_SHARE, LEAST_PIVOT = 0.995, 0.01


def integrate(lattice: Lattice, gradient: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(*shape,), up to a constant. gradient: (dim, *shape). weights: its inverse variances."""
    conductances, sources = np.zeros(gradient.shape), np.zeros(lattice.shape)
    for axis in range(lattice.dim):
        mean_weights = 2 / np.add(*edge_ends(1 / weights, axis))
        on_edges = edge_ends(conductances[axis], axis)[0]
        on_edges[:] = mean_weights * lattice.sections[axis] / lattice.steps[axis]
        flows = on_edges * lattice.rises(gradient[axis], axis)
        lower, upper = edge_ends(sources, axis)
        lower -= flows
        upper += flows
    strides = np.array(sources.strides) // sources.itemsize
    # With this margin, every node has all of its neighbours.
    margin = int(strides[0])
    values, converged = _conjugate_gradients(
        np.pad(conductances.reshape(lattice.dim, -1), [(0, 0), (margin, margin)]),
        np.pad(sources.ravel(), margin),
        tuple(strides.tolist()),
        MOST_ITERATIONS,
    )
    if not converged:
        raise InputError(
            f"the solve for the pressure did not converge in {MOST_ITERATIONS} iterations: look "
            "for wild or missing velocities in the field"
        )
    return values[margin:-margin].reshape(lattice.shape)


@kernel
def _conjugate_gradients(
    conductances: np.ndarray, sources: np.ndarray, strides: tuple[int, ...], most: int
) -> tuple[np.ndarray, bool]:
    """Solve with the lattice's Laplacian, preconditioned by modified incomplete Cholesky.

    That factor costs less to form than an iteration, so each snapshot can have its own weights.
    conductances: (dim, n), of the edge from each node to the next along an axis.
    """
    dim, size = len(strides), len(sources)
    first, last = strides[0], size - strides[0]
    diagonal, onward, inverse = np.zeros(size), np.zeros(size), np.zeros(size)
    for i in range(first, last):
        taken = 0.0
        for axis in range(dim):
            j = i - strides[axis]
            link = conductances[axis, j]
            onward[i] += conductances[axis, i]
            diagonal[i] += conductances[axis, i] + link
            taken += link * inverse[j] * (link + LUMPED_SHARE * (onward[j] - link))
        inverse[i] = 1 / max(diagonal[i] - taken, LEAST_PIVOT * diagonal[i])

    values, direction, work = np.zeros(size), np.zeros(size), np.zeros(size)
    residual, initial, previous = sources.copy(), 0.0, 1.0
    for iteration in range(most):
        for i in range(first, last):
            total = residual[i]
            for axis in range(dim):
                j = i - strides[axis]
                total += conductances[axis, j] * work[j]
            work[i] = total * inverse[i]
        energy = 0.0
        for i in range(last - 1, first - 1, -1):
            total = 0.0
            for axis in range(dim):
                total += conductances[axis, i] * work[i + strides[axis]]
            work[i] += total * inverse[i]
            energy += work[i] * residual[i]
        if iteration == 0:
            initial = energy
        if energy <= TOLERANCE**2 * initial:
            return values, True

        for i in range(first, last):
            direction[i] = work[i] + energy / previous * direction[i]
        previous, curvature = energy, 0.0
        for i in range(first, last):
            total = 0.0
            for axis in range(dim):
                j, k = i - strides[axis], i + strides[axis]
                total += conductances[axis, j] * (direction[i] - direction[j])
                total += conductances[axis, i] * (direction[i] - direction[k])
            work[i] = total
            curvature += total * direction[i]
        for i in range(first, last):
            values[i] += energy / curvature * direction[i]
            residual[i] -= energy / curvature * work[i]
    return values, False
