import numpy as np
import pytest

import meshless_modes as mm


def test_one_band_is_pod(setting, rng, n_t):
    field = setting.noise(rng, n_t)
    modes, expected = mm.mpod(field, []), mm.pod(field)
    assert modes.amplitudes == pytest.approx(expected.amplitudes)
    np.testing.assert_allclose(modes.temporal, expected.temporal, atol=1e-6)


def test_each_band_holds_the_pod_of_the_filtered_record(setting, rng, n_t):
    field, edges = setting.noise(rng, n_t), [0, 2.1, 6.1, np.inf]
    modes = mm.mpod(field, edges[1:-1])
    spectrum = np.fft.rfft(setting.snapshots(field), axis=0)
    frequencies = np.fft.rfftfreq(n_t, setting.dt)
    assert (np.diff(modes.amplitudes) <= 0).all()
    for band, low in enumerate(edges[:-1]):
        inside = (frequencies >= low) & (frequencies < edges[band + 1])
        filtered = np.fft.irfft(spectrum * inside[:, None], n_t, axis=0)
        singular = np.linalg.svd(filtered, compute_uv=False) / np.sqrt(n_t)
        members = modes.bands[:, 0] == low
        assert modes.amplitudes[members] == pytest.approx(singular[singular > 1e-9])
        assert np.abs(np.fft.rfft(modes.temporal[:, members], axis=0)[~inside]).max() < 1e-9


def test_a_band_for_each_frequency_gives_fourier_modes(setting, rng):
    edges = (np.arange(20) + 0.5) / (40 * setting.dt)
    power = np.abs(np.fft.rfft(mm.mpod(setting.noise(rng, 40), edges).temporal, axis=0)) ** 2
    assert power.shape[1] == 40
    assert power.max(axis=0) / power.sum(axis=0) == pytest.approx(1)


@pytest.mark.parametrize("frequency", [1.0, 3.0, 7.0])
def test_a_frequency_on_an_edge_belongs_to_the_band_above(grid, rng, frequency):
    field, _ = grid.waves(rng, 60, [2j * np.pi * frequency])
    assert mm.mpod(field, frequency).bands == pytest.approx(np.array([[frequency, 10]] * 2))


def test_a_band_between_two_bins_is_empty(grid, rng):
    modes = mm.mpod(grid.noise(rng, 40), [2.1, 2.2])
    assert set(modes.bands[:, 0]) == {0, 2.2}
    assert modes.energy_shares.sum() == pytest.approx(1)
