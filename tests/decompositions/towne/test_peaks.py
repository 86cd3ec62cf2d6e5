"""The peaks of Towne's spectrum, on synthetic flows."""

import numpy as np
import pytest
from scipy import signal

import meshless_modes as mm
from meshless_modes.decompositions.towne.peaks import spectral_peaks
from meshless_modes.pipeline.examples import wake
from two_waves import TURN, fast, slow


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
    assert (short.block_size, long.block_size) == (200, 256)
    assert list(map(float, map(str, spectral_peaks(short).values()))) == pytest.approx(
        [2.3, 4.7], abs=0.04
    )


def test_the_choice_parts_the_tones_of_the_example():
    times = wake.STEP * np.arange(wake.SNAPSHOTS)
    points = wake.CHANNEL.random_points(300, np.random.default_rng(0))
    values = np.array([wake.velocity(points, time) for time in times])
    field = mm.Field.from_grid(times, points, values, subtract_mean=True)
    peaks = spectral_peaks(mm.spod_towne(field, "auto", n_spatial=0)).values()
    assert list(map(str, peaks)) == ["2.50", "4.00"]
    # Each travelling wave is a pair of POD modes.
    shares = mm.pod(field, 4).energy_shares.reshape(2, 2).sum(axis=1)
    assert [peak.energy_share for peak in peaks] == pytest.approx(shares, abs=0.01)


@pytest.mark.filterwarnings("ignore:.*filled in")
@pytest.mark.parametrize(
    "clocks",
    [
        [np.delete(np.arange(200), [5, 77, 78]) / 50],
        [np.delete(np.arange(420), range(190, 220)) / 50],
        [np.arange(length) / 50 for length in (150, 140, 145)],
    ],
    ids=["dropped", "gap", "runs"],
)
def test_the_choice_parts_close_tones_in_a_broken_record(record_of, clocks):
    field = record_of(lambda t, x: slow(t, x) + fast(0.4 * t, x), *clocks, noise=0.1)
    modes = mm.spod_towne(field, "auto")
    peaks = spectral_peaks(modes).values()
    assert [peak.frequency for peak in peaks] == pytest.approx([2.3, 3.76], abs=0.05)
    assert modes.reconstruct(field.space.points).shape[0] == len(modes.times)


def test_the_choice_keeps_many_blocks_for_a_spectrum_without_peaks(grid, rng):
    red = signal.lfilter([1], [1, -0.8], grid.shapes(rng, 300), axis=0)
    modes = mm.spod_towne(grid.field(red), "auto", n_spatial=0)
    assert (modes.block_size, modes.n_tapers, spectral_peaks(modes)) == (32, 1, {})


@pytest.mark.parametrize(
    "options",
    [{"block_size": 50}, {"block_size": 64}, {"tapers": 5}, {"tapers": "adaptive"}],
    ids=str,
)
def test_a_peak_has_the_energy_of_its_wave_whatever_the_bins(record_of, options):
    field = record_of(lambda t, x: slow(t, x) + fast(t, x), np.arange(300) / 50, noise=0.05)
    first, second = spectral_peaks(mm.spod_towne(field, n_spatial=0, **options)).values()
    assert (first.energy_share, second.energy_share) == pytest.approx((0.8, 0.2), abs=0.01)
    assert first.band[0] < 2.3 < first.band[1] <= second.band[0] < 9.4 < second.band[1]


@pytest.mark.parametrize("options", [{"block_size": 64}, {"tapers": 5}], ids=str)
@pytest.mark.parametrize("memory", [1, 0.98, 0.9], ids=["tone", "narrow", "broad"])
def test_a_peaks_interval_holds_the_true_frequency(rng, memory, options):
    """Of 40 intervals at 95%, more than six miss once in 300 trials."""
    x, misses, errors = np.linspace(0, 1, 6, endpoint=False), 0, []
    for frequency in rng.uniform(0.1, 0.4, 40):
        kicks = rng.standard_normal((600, 2)) @ [1, 1j] * np.sqrt((1 - memory**2) / 2)
        kicks[0] = np.exp(1j * TURN * rng.random())
        state = signal.lfilter([1], [1, -memory * np.exp(1j * TURN * frequency)], kicks)[200:]
        values = np.outer(state, np.exp(-1j * TURN * x)).real + rng.normal(0, 0.3, (400, 6))
        field = mm.Field.from_grid(np.arange(400), x[:, None], values[..., None])
        for peak in spectral_peaks(mm.spod_towne(field, n_spatial=0, **options)).values():
            misses += abs(peak.frequency - frequency) > peak.error
            errors.append(peak.error)
    assert len(errors) >= 36 and misses <= 6
    # Nor is it wider than the process's own line, or a tenth of a short block's bin.
    assert np.median(errors) < max((1 - memory) / np.pi, 0.1 / 64)


@pytest.mark.parametrize("frequencies", [(2.5, 4), (4, 2.5)])
def test_tones_whose_lobes_touch_keep_their_own_bins(record_of, frequencies):
    def flow(t, x):
        return slow(frequencies[0] / 2.3 * t, x) + fast(frequencies[1] / 9.4 * t, x)

    field = record_of(flow, np.arange(200) / 50, noise=0.02)
    peaks = spectral_peaks(mm.spod_towne(field, 100)).values()
    assert [peak.frequency for peak in peaks] == pytest.approx(frequencies, abs=0.01)
    assert [peak.energy_share for peak in peaks] == pytest.approx([0.8, 0.2], abs=0.01)
