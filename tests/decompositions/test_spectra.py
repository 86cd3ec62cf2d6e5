"""Towne's modes back in time, and the peaks of spectra, on synthetic flows."""

import numpy as np
import pytest
from scipy import signal

import meshless_modes as mm
from meshless_modes.decompositions.peaks import spectral_peaks, temporal_peaks

TURN = 2 * np.pi


def slow(t, x):
    return np.sin(TURN * (2.3 * t - x))


def fast(t, x):
    return 0.5 * np.sin(TURN * (9.4 * t - 2 * x))


def peaks_of(field, count=1):
    return temporal_peaks(mm.pod(field, count), np.arange(count))


def series(values):
    return mm.Field.from_grid(
        np.arange(len(values)), [[0]], values[:, None, None], subtract_mean=True
    )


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


@pytest.mark.parametrize(("n_t", "text"), [(45, "1.08"), (450, "1.080")])
def test_a_peak_is_interpolated_to_the_digits_of_its_record(record_of, n_t, text):
    field = record_of(lambda t, x: np.sin(TURN * 1.08 * t + 1) * x, np.arange(n_t) / 20, noise=0.05)
    assert str(peaks_of(field)[0]) == text


@pytest.mark.parametrize(
    "clocks",
    [
        [np.delete(np.arange(200), [5, 77, 78]) / 50],
        [np.sort(np.random.default_rng(0).uniform(0, 4, 200))],
        [(np.arange(4) / 50 + 1.03 * np.arange(10)[:, None]).ravel()],
        [np.arange(100) / 50, np.arange(70) / 50],
    ],
    ids=["dropped", "random", "bursts", "runs"],
)
def test_peaks_take_any_times(record_of, clocks):
    found = peaks_of(record_of(lambda t, x: slow(t, x) + fast(t, x), *clocks, noise=0.05), 4)
    assert [peak.frequency for peak in found] == pytest.approx([2.3, 2.3, 9.4, 9.4], abs=0.02)


def test_townes_peaks_lie_between_its_bins(record_of):
    field = record_of(lambda t, x: slow(t, x) + fast(t, x), np.arange(500) / 50, noise=0.3)
    assert list(map(str, spectral_peaks(mm.spod_towne(field, 25)).values())) == ["2.3", "9.4"]


@pytest.mark.parametrize("memory", [0, 0.9], ids=["white", "red"])
@pytest.mark.parametrize("n_t", [40, 400])
def test_noise_has_no_peak(rng, n_t, memory):
    noises = signal.lfilter([1], [1, -memory], rng.standard_normal((20, n_t)))
    assert sum(peaks_of(series(noise)) != [None] for noise in noises) <= 1
    assert sum(bool(spectral_peaks(mm.spod_towne(series(noise)))) for noise in noises) <= 1


def test_a_broad_hump_has_a_peak_with_few_digits(rng):
    pole = 0.93 * np.exp(1j * TURN * 0.14)
    hump = series(signal.lfilter([1], np.poly([pole, pole.conj()]), rng.standard_normal(4000)))
    for peak in (*peaks_of(hump), *spectral_peaks(mm.spod_towne(hump, 128)).values()):
        assert peak.frequency == pytest.approx(0.14, abs=0.01)
        assert peak.decimals <= 3


def test_a_wave_three_bins_from_a_stronger_one_is_a_peak(record_of):
    field = record_of(lambda t, x: slow(t, x) + fast(0.404 * t, x), np.arange(200) / 50, noise=0.1)
    found = spectral_peaks(mm.spod_towne(field, 100)).values()
    assert [peak.frequency for peak in found] == pytest.approx([2.3, 3.8], abs=0.03)


def test_a_block_is_lengthened_only_where_that_shows_more_peaks(record_of):
    def flow(t, x):
        return slow(t, x) + fast(0.5 * t, x)

    short, long = (
        mm.spod_towne(record_of(flow, np.arange(n_t) / 50, noise=0.1), "auto")
        for n_t in (200, 1100)
    )
    assert (short.block_size, long.block_size) == (64, 128)
    assert list(map(float, map(str, spectral_peaks(short).values()))) == pytest.approx(
        [2.3, 4.7], abs=0.04
    )
