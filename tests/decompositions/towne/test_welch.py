import numpy as np
import pytest
from scipy import signal, stats

import meshless_modes as mm
from meshless_modes.decompositions.towne.welch import correlation_psd

pytestmark = pytest.mark.filterwarnings("ignore:The snapshots are independent")


@pytest.mark.parametrize("block_size", [16, 15])
def test_parseval(setting, rng, block_size):
    field = setting.noise(rng, 6 * block_size)
    modes = mm.spod_towne(field, block_size, 0, window="box")
    mean_square = np.sum(setting.snapshots(field) ** 2) / len(field)
    assert np.sum(modes.amplitudes**2) * modes.frequencies[1] == pytest.approx(mean_square)
    assert modes.energy_shares.sum() == pytest.approx(1)


@pytest.mark.parametrize(("size", "overlap", "shared"), [(20, 0.75, 15), (15, 0.5, 7)])
def test_densities_sum_to_scipys_welch_spectrum(setting, rng, size, overlap, shared):
    field = setting.noise(rng, 83)
    frequencies, psd = signal.welch(
        setting.snapshots(field), 1 / setting.dt, "hann", size, shared, detrend=False, axis=0
    )
    modes = mm.spod_towne(field, size, overlap)
    from_k = correlation_psd(field.correlation(), setting.dt, size, overlap)
    for found in (modes.frequencies, np.sum(modes.amplitudes**2, axis=1)), from_k:
        assert found[0] == pytest.approx(frequencies)
        assert found[1] == pytest.approx(psd.sum(axis=1))


def test_modes_are_orthonormal_at_each_frequency(setting, rng):
    for shapes in mm.spod_towne(setting.noise(rng, 64), 16).spatial(setting.points):
        assert setting.products(shapes, shapes) == pytest.approx(np.eye(7), abs=1e-9)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_wave_is_one_mode_at_its_frequency_and_round_off_is_none(setting, rng, dtype):
    field, shapes = setting.waves(rng, 200, [2j * np.pi * 3])
    modes = mm.spod_towne(setting.field(field.coefficients.astype(dtype)), 40)
    assert modes.amplitudes.shape == (21, 1)
    assert modes.frequencies[modes.amplitudes[:, 0] > 0] == pytest.approx([2.5, 3, 3.5])
    found = modes.spatial(setting.points, frequency=3.1)
    size = np.linalg.norm(setting.flat(shapes))
    assert abs(setting.products(found, shapes).item()) == pytest.approx(size, rel=1e-5)
    assert not modes.spatial(setting.points, frequency=8).any()


def test_bounds_use_both_tails_of_chi_squared(grid, rng):
    modes = mm.spod_towne(grid.noise(rng, 160), 16, 0)
    for bound, quantile in zip(modes.confidence_bounds(), (0.975, 0.025), strict=True):
        freedom = np.array([10, *[20] * 7, 10])[:, None]
        expected = modes.amplitudes**2 * freedom / stats.chi2.ppf(quantile, freedom)
        assert bound**2 == pytest.approx(expected)


@pytest.mark.parametrize("overlap", [0, 0.5, 0.875])
def test_bounds_hold_the_true_density_as_often_as_they_say(rng, overlap):
    n_t = 2**14
    field = mm.Field.from_grid(np.arange(n_t), [[0.0]], rng.standard_normal((n_t, 1, 1)))
    lower, upper = mm.spod_towne(field, n_t // 4, overlap).confidence_bounds(0.9)
    assert np.mean((lower**2 < 2) & (upper**2 > 2)) == pytest.approx(0.9, abs=0.03)


def test_only_the_chosen_shapes_are_kept(grid, rng):
    field, points = grid.noise(rng, 100), grid.points
    every = mm.spod_towne(field, 20)
    some = mm.spod_towne(field, 20, n_modes=4, n_spatial=2, spatial_band=(3, 5))
    assert some.amplitudes == pytest.approx(every.amplitudes[:, :4])
    assert some.spatial(points) == pytest.approx(every.spatial(points)[3:6, :2])
    assert some.spatial(points, 4.2, 1) == pytest.approx(every.spatial(points)[4, 1])
    assert some.vorticity(points, 5) == pytest.approx(every.vorticity(points)[5, :2])
    with pytest.raises(mm.InputError, match=r"frequency 6 were not kept.*spatial_band"):
        some.spatial(points, 6)
    with pytest.raises(mm.InputError, match=r"mode 2 was not kept.*n_spatial"):
        some.spatial(points, 4, 2)
    with pytest.raises(mm.InputError, match="between 0 and 10"):
        some.spatial(points, 50)
    assert len(mm.spod_towne(field, 20, spatial_band=(3.1, 3.2)).spatial(points)) == 0


def test_a_narrow_band_gives_the_shapes_of_a_full_run_on_a_wide_field(rng):
    """A few shapes come from one projection, and many from FFTs of several panels."""
    points = rng.random((1100, 2))
    field = mm.Field.from_grid(np.arange(160), points, rng.standard_normal((160, 1100, 2)))
    every, some = mm.spod_towne(field, 32), mm.spod_towne(field, 32, spatial_band=(0.25, 0.3))
    np.testing.assert_allclose(some.spatial(points), every.spatial(points)[8:10], atol=1e-10)
    assert every.total_energy == pytest.approx(2 * np.mean(field.coefficients**2))
