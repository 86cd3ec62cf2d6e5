import numpy as np
import pytest

import meshless_modes as mm


@pytest.mark.parametrize(("dim", "components"), [(2, 2), (3, 3), (2, 1)])
def test_spurious_values_go_and_good_ones_stay(dim, components, rng):
    positions = rng.random((4, 3000, dim))
    values = np.sin(3 * positions[..., :components]) + rng.normal(0, 0.02, (4, 3000, components))
    values[:, :90] += rng.choice([-2, 2], (4, 90, components))
    ids = np.tile(np.arange(3000), (4, 1))
    kept = mm.reject_outliers(mm.Particles(range(4), positions, values, track_ids=ids))
    assert kept.track_ids.rows.min() >= 90
    assert kept.counts.sum() > 0.995 * 4 * 2910
    counts = kept.metadata.settings["outliers"]
    assert (counts["rejected"], counts["tested"]) == (12_000 - kept.counts.sum(), 12_000)


def test_uniform_flow_and_tiny_snapshots_stay_whole(rng):
    positions = [rng.random((count, 2)) for count in (100, 3, 0)]
    values = [np.ones(100), np.array([0, 0, 9.0]), np.empty(0)]
    kept = mm.reject_outliers(mm.Particles(range(3), positions, values))
    assert kept.counts.tolist() == [100, 3, 0]
