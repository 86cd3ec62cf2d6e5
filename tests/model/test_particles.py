import numpy as np
import pytest

from meshless_modes import InputError, Particles, load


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


def test_accelerations_stay_with_their_particles(tmp_path):
    positions = [np.random.default_rng(count).random((count, 2)) for count in (3, 0, 4, 5)]
    rates = [-one for one in positions]
    Particles(range(4), positions, positions, accelerations=rates).save(tmp_path / "a.h5")
    whole = load(tmp_path / "a.h5", lazy=True)
    assert not isinstance(whole.accelerations.rows, np.ndarray)
    thinned = whole.where(np.arange(12) % 3 > 0).without_empty_snapshots()
    for one in (whole.select([0, 3]), whole.take(np.array([0, 2])), thinned, thinned.loaded()):
        np.testing.assert_array_equal(one.accelerations.rows[:], -one.positions.rows[:])
    with pytest.raises(InputError, match="accelerations are 1D"):
        Particles(range(4), positions, positions, accelerations=[one[:, 0] for one in rates])
