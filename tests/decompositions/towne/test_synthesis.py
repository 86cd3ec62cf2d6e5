"""Towne's modes back in time, on synthetic flows."""

import numpy as np
import pytest

import meshless_modes as mm
from two_waves import fast, slow

pytestmark = pytest.mark.filterwarnings("ignore:The snapshots are independent")


@pytest.mark.parametrize(
    ("size", "options"),
    [(16, {}), (15, {"overlap": 0}), (16, {"overlap": 0.8, "window": "hamming"})],
)
def test_all_modes_give_the_record_back(setting, rng, size, options):
    whole = setting.field(3 + setting.shapes(rng, 61))
    modes = mm.spod_towne(whole.without_mean(), size, **options)
    points = rng.random((5, setting.space.dim))
    np.testing.assert_allclose(modes.reconstruct(points), whole.evaluate(points), atol=1e-7)
    np.testing.assert_allclose(modes.reconstruct(points, snapshots=-1), whole.evaluate(points, -1))


def test_bands_and_modes_add_up(grid, rng):
    modes, points = mm.spod_towne(grid.noise(rng, 64), 16), grid.points
    low, high = (modes.reconstruct(points, band=band) for band in ((0, 4), (4.5, 10)))
    assert low + high == pytest.approx(modes.reconstruct(points))
    apart = modes.reconstruct(points, 0) + modes.reconstruct(points, [2, 1])
    assert apart == pytest.approx(modes.reconstruct(points, slice(3)))


def test_a_band_of_the_first_mode_is_one_wave_without_the_noise(record_of):
    times = np.arange(530) / 50
    field = record_of(lambda t, x: slow(t, x) + fast(t, x), times, noise=0.3)
    modes, points = mm.spod_towne(field, 64, n_spatial=1), field.space.points
    found = modes.reconstruct(points, band=(7, 12)) - field.mean.evaluate(points)
    errors = np.std(found[..., 0] - fast(times[:, None], points.T), axis=1) / 0.5**1.5
    assert errors[10:-10].max() < 0.3
    assert errors.max() < 0.7


def test_towne_states_its_blocks(grid, rng):
    modes = mm.spod_towne(grid.noise(rng, 100), 20, spatial_band=(3, 5))
    assert (modes.block_size, modes.n_blocks, modes.resolution) == (20, 9, pytest.approx(1))
    assert "9 blocks of 20, resolution 1" in repr(modes)
    with pytest.raises(mm.InputError, match="frequency 6 were not kept"):
        modes.reconstruct(grid.points, band=(4, 7))
    with pytest.raises(mm.InputError, match="holds no frequency: they are 1 apart"):
        modes.reconstruct(grid.points, band=(3.2, 3.4))
