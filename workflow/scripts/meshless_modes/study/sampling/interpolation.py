"""Choosing how a record is interpolated between its nodes."""

from collections.abc import Callable

import numpy as np

from meshless_modes.model.geometry.domains import Domain
from meshless_modes.study.sampling.grid import RectilinearGrid
from meshless_modes.study.sampling.linear_rbf import LinearRbf
from meshless_modes.study.sampling.pchip import Pchip

# (values at the nodes, (n_nodes, n_components); points, (n, dim)) -> (n, n_components)
Interpolator = Callable[[np.ndarray, np.ndarray], np.ndarray]


def interpolator(nodes: np.ndarray, domain: Domain) -> Interpolator:
    """PCHIP where the nodes form a rectilinear grid, and the linear RBF elsewhere."""
    if grid := RectilinearGrid.find(nodes):
        return Pchip(grid)
    return LinearRbf(nodes, domain)
