"""The space of RBF fields."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.metric import Metric
from meshless_modes.model.spaces import Space


@dataclass(eq=False)
class RbfSpace(Space):
    """A basis with its Gram matrix. The coefficients are the weights of its functions."""

    kind = "rbf_space"

    basis: RbfBasis
    metric: Metric

    @property
    def domain(self) -> Domain:
        return self.basis.domain

    @property
    def dim(self) -> int:
        return self.domain.dim

    def values_at(self, points: np.ndarray) -> sparse.csr_array:
        return self.basis.values_at(points)

    def derivatives_at(self, points: np.ndarray) -> list[sparse.csr_array]:
        return self.basis.derivatives_at(points)
