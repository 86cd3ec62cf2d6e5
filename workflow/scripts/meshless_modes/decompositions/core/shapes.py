"""Spatial structures, kept as coefficients so that they can be evaluated anywhere."""

from dataclasses import dataclass

import numpy as np

from meshless_modes.model.spaces import Space
from meshless_modes.support.arrays import Rows
from meshless_modes.support.errors import InputError
from meshless_modes.support.hdf5 import Stored


@dataclass(eq=False)
class Shapes(Stored):
    """The spatial structures that a decomposition kept.

    coefficients: (n_kept, ..., n_coefficients, n_components). kept: (n_kept,), increasing.
    `kept` holds the index of each row's mode or, for Towne's SPOD, of its frequency.
    """

    kind = "shapes"
    streamed = ("coefficients",)

    space: Space
    coefficients: Rows
    kept: np.ndarray

    def of(self, indices: np.ndarray) -> np.ndarray:
        """The coefficients of the modes with these indices."""
        if (missing := np.setdiff1d(indices, self.kept)).size:
            listed = np.array2string(self.kept, threshold=8, separator=", ")
            raise InputError(
                f"the spatial structure of mode {missing[0]} was not kept, only those of {listed}: "
                "decompose again with a larger n_spatial or a wider spatial_band"
            )
        # On disk, rows can only be read in increasing order.
        rows, order = np.unique(np.searchsorted(self.kept, indices), return_inverse=True)
        return self.coefficients[rows][order.reshape(np.shape(indices))]
