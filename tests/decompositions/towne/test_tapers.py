"""Multitaper estimates, against their definitions and on synthetic flows."""

import numpy as np
import pytest
from scipy import signal

import meshless_modes as mm

pytestmark = pytest.mark.filterwarnings("ignore:The snapshots are independent")


def sine_tapers(size, count):
    """With the parabolic weights of Riedel and Sidorenko."""
    order = np.arange(1, count + 1)
    tapers = np.sin(np.pi * np.outer(order, np.arange(1, size + 1)) / (size + 1))
    weights = 6 * (count**2 - (order - 1) ** 2) / (count * (4 * count - 1) * (count + 1))
    return tapers, weights


def slepian_tapers(size, count):
    return signal.windows.dpss(size, (count + 1) / 2, count), np.full(count, 1 / count)


@pytest.mark.parametrize(("window", "make"), [("sine", sine_tapers), ("slepian", slepian_tapers)])
@pytest.mark.parametrize("size", [61, 24], ids=["whole", "blocks"])
def test_densities_sum_to_scipys_spectra_under_each_taper(setting, rng, window, make, size):
    field = setting.noise(rng, 61)
    series, rate = setting.snapshots(field), 1 / setting.dt
    expected = sum(
        weight * signal.welch(series, rate, taper, detrend=False, axis=0)[1].sum(axis=1)
        for taper, weight in zip(*make(size, 4), strict=True)
    )
    modes = mm.spod_towne(field, size, window=window, tapers=4, correlation=field.correlation())
    assert np.sum(modes.amplitudes**2, axis=1) == pytest.approx(expected)


@pytest.mark.parametrize("tapers", [5, "adaptive"])
@pytest.mark.parametrize("band", [None, (2.9, 3.1)], ids=["by FFT", "by projection"])
def test_modes_are_the_singular_vectors_of_the_tapered_transforms(setting, rng, tapers, band):
    field = setting.noise(rng, 80)
    modes = mm.spod_towne(field, window="sine", tapers=tapers, spatial_band=band)
    windows, weights = sine_tapers(80, modes.taper_counts[12])
    rows = windows * np.sqrt(2 * weights / 81)[:, None] * np.exp(-2j * np.pi * 3 * field.times)
    _, sizes, shapes = np.linalg.svd(rows @ setting.snapshots(field), full_matrices=False)
    assert modes.amplitudes[12, :3] == pytest.approx(sizes[:3] * np.sqrt(2 * setting.dt))
    found = setting.flat(modes.spatial(setting.points, 3, slice(3)))
    assert np.abs(np.vecdot(found, shapes[:3])) == pytest.approx(1)


@pytest.mark.parametrize(
    "options", [{"tapers": 3}, {"tapers": 4, "block_size": 20}, {"tapers": "adaptive"}], ids=str
)
def test_all_modes_give_the_record_back_once_stored(grid, rng, options, tmp_path):
    field = grid.noise(rng, 61)
    mm.spod_towne(field, **options).save(tmp_path / "towne.h5")
    modes = mm.load(tmp_path / "towne.h5", lazy=True)
    np.testing.assert_allclose(modes.reconstruct(grid.points), field.coefficients, atol=1e-7)


@pytest.mark.parametrize(("window", "size"), [("slepian", 8192), ("sine", 8192), ("sine", 4096)])
def test_bounds_hold_the_true_density_as_often_as_they_say(rng, window, size):
    field = mm.Field.from_grid(np.arange(8192), [[0.0]], rng.standard_normal((8192, 1, 1)))
    modes = mm.spod_towne(field, size, window=window, tapers=4, n_spatial=0)
    lower, upper = modes.confidence_bounds(0.9)
    assert np.mean((lower**2 < 2) & (upper**2 > 2)) == pytest.approx(0.9, abs=0.03)


def test_adaptive_tapers_keep_a_tone_sharp_and_smooth_the_rest(grid, rng):
    tone, _ = grid.waves(rng, 200, [2j * np.pi * 3])
    field = grid.field(tone.coefficients + grid.shapes(rng, 200))
    few, many, adaptive = (
        mm.spod_towne(field, window="sine", tapers=tapers, n_spatial=0)
        for tapers in (4, 25, "adaptive")
    )
    counts = adaptive.taper_counts
    assert counts[30] <= 5 and np.abs(np.diff(counts)).max() == 1
    assert adaptive.amplitudes[30, 0] > 2 * many.amplitudes[30, 0]
    scatter = [np.sum(one.amplitudes[60:90] ** 2, axis=1).std() for one in (few, adaptive)]
    assert scatter[1] < 0.6 * scatter[0]


def test_a_long_record_is_filled_by_blocks_of_bounded_length(rng):
    field = mm.Field.from_grid(np.arange(5000), [[0.0]], rng.standard_normal((5000, 1, 1)))
    modes = mm.spod_towne(field, tapers=2, n_spatial=0)
    assert (modes.block_size, modes.n_blocks, modes.n_tapers) == (2000, 4, 2)
    assert modes.metadata.settings["spod_towne"]["unused"] == 0
