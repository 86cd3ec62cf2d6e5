"""The peaks of time series, on synthetic flows."""

import numpy as np
import pytest
from scipy import signal

import meshless_modes as mm
from meshless_modes.decompositions.timing.peaks import Peak, temporal_peaks
from meshless_modes.decompositions.towne.peaks import spectral_peaks
from two_waves import TURN, fast, slow

pytestmark = pytest.mark.filterwarnings("ignore:The snapshots are independent")


def peaks_of(field, count=1):
    return temporal_peaks(mm.pod(field, count), np.arange(count))


def series(values):
    return mm.Field.from_grid(
        np.arange(len(values)), [[0]], values[:, None, None], subtract_mean=True
    )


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


def test_a_stated_interval_holds_the_one_before_rounding():
    assert Peak(2.5, 0.02).with_error == "2.50 ± 0.02"
    assert Peak(243.4, 12.0).with_error == "240 ± 20"
    assert Peak(0.1449, 0.019).with_error == "0.14 ± 0.03"


def test_the_cosines_of_a_short_smooth_record_are_no_frequencies_of_the_flow(grid, rng):
    turns = np.outer(np.linspace(0, 1, 200), rng.normal(0, 15, 300))
    values = np.tensordot(np.cos(turns + TURN * rng.random(300)), grid.shapes(rng, 300), 1)
    peaks = list(filter(None, peaks_of(grid.field(values).without_mean(), 10)))
    assert peaks and all("record's length" in peak.doubt for peak in peaks)


def test_a_wave_beside_a_drift_is_not_doubted(record_of):
    field = record_of(lambda t, x: 3 * t * x + slow(t, x), np.arange(100) / 50, noise=0.05)
    drift, *wave = peaks_of(field, 3)
    assert drift is None and [(str(peak)[:3], peak.doubt) for peak in wave] == [("2.3", "")] * 2
