"""Choosing how a record is interpolated between its nodes."""

from collections.abc import Callable

import numpy as np

from meshless_modes.domains import Domain
from meshless_modes.sampling.grid import RectilinearGrid

# (values at the nodes, (n_nodes, n_components); points, (n, dim)) -> (n, n_components)
Interpolator = Callable[[np.ndarray, np.ndarray], np.ndarray]


def interpolator(nodes: np.ndarray, domain: Domain) -> Interpolator:
    """PCHIP where the nodes form a rectilinear grid, and the linear RBF elsewhere."""
    if grid := RectilinearGrid.find(nodes):
        from meshless_modes.sampling.pchip import Pchip

        return Pchip(grid)
    from meshless_modes.sampling.linear_rbf import LinearRbf

    return LinearRbf(nodes, domain)
