import numpy as np

from meshless_modes.model.clock import time_weights


def test_runs_of_two_snapshots_weigh_alike():
    weights = time_weights(np.array([0.02, 0.04, 0.44, 0.46]), [slice(0, 2), slice(2, 4)])
    np.testing.assert_allclose(weights, 1 / 4)
