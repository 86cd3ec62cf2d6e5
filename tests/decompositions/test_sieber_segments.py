import numpy as np
import pytest

from meshless_modes.decompositions.sieber import filter_stretches, filter_taps


@pytest.mark.parametrize("boundary", ["periodic", "zero"])
def test_siebers_filter_shifts_each_stretch_by_itself(rng, boundary):
    matrix, taps = np.cov(rng.standard_normal((20, 5))), filter_taps(6, "gaussian", None, 1.0)
    stretches, expected = [slice(0, 9), slice(9, 11), slice(11, 20)], 0
    for shift, tap in enumerate(taps, -3):
        mover = np.zeros((20, 20))
        for part in stretches:
            size = part.stop - part.start
            wrapped = np.roll(np.eye(size), shift, axis=1)
            mover[part, part] = wrapped if boundary == "periodic" else np.eye(size, k=shift)
        expected += tap * mover @ matrix @ mover.T
    assert filter_stretches(matrix, taps, boundary, stretches) == pytest.approx(expected)
