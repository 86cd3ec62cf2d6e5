"""The peaks of Towne's spectrum, on synthetic flows."""

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.decompositions.towne.peaks import spectral_peaks

TURN = 2 * np.pi


def slow(t, x):
    return np.sin(TURN * (2.3 * t - x))


def fast(t, x):
    return 0.5 * np.sin(TURN * (9.4 * t - 2 * x))


def test_townes_peaks_lie_between_its_bins(record_of):
    field = record_of(lambda t, x: slow(t, x) + fast(t, x), np.arange(500) / 50, noise=0.3)
    assert list(map(str, spectral_peaks(mm.spod_towne(field, 25)).values())) == ["2.3", "9.4"]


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
