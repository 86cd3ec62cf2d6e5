import numpy as np
import pytest

from meshless_modes import InputError, Particles


@pytest.mark.parametrize("lazy", [False, True])
def test_solids_follow_their_snapshots(tmp_path, lazy):
    positions = [np.ones((count, 2)) for count in (2, 0, 3, 1)]
    solids = [np.full((count, 2), at) for at, count in enumerate((1, 4, 0, 2))]
    Particles(range(4), positions, positions, solids=solids).save(tmp_path / "record.h5")
    record = Particles.load(tmp_path / "record.h5", lazy=lazy)
    for chosen in (
        record.loaded(),
        record.select([2]),
        record.select([0, 3]),
        record.part(slice(1, 3)),
        record.take(np.array([0, 1, 3])),
        record.where(np.arange(6) > 1),
        record.where(np.arange(6) > 1).without_empty_snapshots(),
    ):
        for time, found in zip(chosen.times, chosen.solids, strict=True):
            assert np.array_equal(found, solids[int(time)])
    assert record.without_empty_snapshots().counts.tolist() == [2, 3, 1]
    with pytest.raises(InputError, match="4 times but 3 snapshots of solids"):
        Particles(range(4), positions, positions, solids=solids[:3])
    with pytest.raises(InputError, match="solids are 3D"):
        Particles(range(4), positions, positions, solids=[np.ones((1, 3))] * 4)
