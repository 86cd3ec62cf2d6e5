import numpy as np
import pytest
from scipy.signal import convolve2d

import meshless_modes as mm
from meshless_modes.decompositions.sieber import filter_diagonals, filter_segments, filter_taps


@pytest.mark.parametrize(("boundary", "scipy_name"), [("periodic", "wrap"), ("zero", "fill")])
@pytest.mark.parametrize("n_t", [9, 70, 71])
@pytest.mark.parametrize(("window", "cutoff"), [("gaussian", None), ("box", None), ("fir", 0.2)])
def test_the_filter_equals_a_direct_convolution(rng, boundary, scipy_name, n_t, window, cutoff):
    matrix, taps = np.cov(rng.standard_normal((n_t, 5))), filter_taps(8, window, cutoff, 1.0)
    expected = convolve2d(matrix, np.diag(taps), "same", scipy_name)
    np.testing.assert_allclose(filter_diagonals(matrix, taps, boundary), expected, atol=1e-12)


@pytest.mark.parametrize("window", ["gaussian", "box"])
def test_length_zero_is_pod(setting, rng, n_t, window):
    field = setting.noise(rng, n_t)
    modes, expected = mm.spod_sieber(field, 0, window=window), mm.pod(field)
    assert modes.amplitudes == pytest.approx(expected.amplitudes)
    assert modes.eigenvalues == pytest.approx(expected.amplitudes**2)
    np.testing.assert_allclose(modes.temporal, expected.temporal, atol=1e-6)


def test_a_periodic_box_over_the_record_gives_fourier_modes(setting, rng, n_t):
    field = setting.noise(rng, n_t)
    modes = mm.spod_sieber(field, n_t, window="box")
    power = np.abs(np.fft.rfft(modes.temporal, axis=0)) ** 2
    assert power.max(axis=0) / power.sum(axis=0) == pytest.approx(1)
    periodogram = (np.abs(np.fft.fft(setting.snapshots(field), axis=0) / n_t) ** 2).sum(axis=1)
    assert modes.eigenvalues == pytest.approx(np.sort(periodogram)[::-1])


def test_a_fir_filter_gives_negative_eigenvalues_but_real_amplitudes(grid, rng):
    values = 1e-2 * grid.shapes(rng, 40)
    values[20] *= 100
    field = grid.field(values)
    modes = mm.spod_sieber(field, 21, window="fir", cutoff=0.25 / grid.dt)
    assert modes.eigenvalues.min() < 0
    projections = modes.temporal.T @ grid.snapshots(field) / len(field)
    assert modes.amplitudes == pytest.approx(np.linalg.norm(projections, axis=1))
    assert modes.energy_shares.sum() == pytest.approx(1)


def test_the_cutoff_is_in_cycles_per_unit_of_time():
    dt, shifts = 0.01, np.arange(-100, 101)
    gains = np.cos(2 * np.pi * np.outer([5, 10, 15], shifts * dt)) @ filter_taps(200, "fir", 10, dt)
    assert gains == pytest.approx([1, 0.5, 0], abs=0.01)


@pytest.mark.parametrize("boundary", ["periodic", "zero"])
def test_siebers_filter_shifts_each_segment_by_itself(rng, boundary):
    matrix, taps = np.cov(rng.standard_normal((20, 5))), filter_taps(6, "gaussian", None, 1.0)
    segments, expected = [slice(0, 9), slice(9, 11), slice(11, 20)], 0
    for shift, tap in enumerate(taps, -3):
        mover = np.zeros((20, 20))
        for part in segments:
            size = part.stop - part.start
            wrapped = np.roll(np.eye(size), shift, axis=1)
            mover[part, part] = wrapped if boundary == "periodic" else np.eye(size, k=shift)
        expected += tap * mover @ matrix @ mover.T
    assert filter_segments(matrix, taps, boundary, segments) == pytest.approx(expected)
