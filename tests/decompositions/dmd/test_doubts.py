"""When DMD doubts a mode, and when it does not, on synthetic flows."""

import warnings

import numpy as np
import pytest

import meshless_modes as mm

TURN = 2 * np.pi


def two_waves(t, x):
    return np.sin(TURN * (t - x)) + 0.5 * np.sin(TURN * (6 * t - 2 * x))


@pytest.mark.parametrize("options", [{"variant": "auto"}, {"rank": 5}], ids=str)
def test_only_the_wave_of_under_two_periods_is_doubted(record_of, options, tmp_path):
    with pytest.warns(UserWarning, match=r"mode 1 may be none .* holds only 0.81? periods"):
        mm.dmd(record_of(two_waves, np.arange(40) / 50, noise=0.01), **options).save(tmp_path / "a")
    modes = mm.load(tmp_path / "a")
    waves = np.flatnonzero(modes.eigenvalues.imag > 0)
    assert modes.periods[waves] == pytest.approx([0.8, 4.8], abs=0.01)
    assert [bool(modes.mode_doubts[at]) for at in waves] == [True, False]
    assert "in doubt" in repr(modes)


def test_a_drift_whose_amplitude_the_steady_part_cancels_is_doubted(record_of):
    field = record_of(lambda t, x: np.sin(0.2 * t - x), np.arange(5) / 5, noise=0.01)
    with pytest.warns(UserWarning, match="times the record's rms, and mostly cancels"):
        modes = mm.dmd(field, 1, variant="optimised")
    assert modes.amplitudes[0] > 10 * modes.total_energy**0.5


def test_a_fourier_series_of_a_short_smooth_record_is_doubted_whole(grid, rng):
    """A broadband flow, with a correlation time of a tenth of the record."""
    turns = np.outer(np.linspace(0, 1, 80), rng.normal(0, 10, 300))
    values = np.tensordot(np.cos(turns + TURN * rng.random(300)), grid.shapes(rng, 300), 1)
    with pytest.warns(UserWarning, match="This DMD"):
        modes = mm.dmd(grid.field(values).without_mean(), 8, variant="optimised")
    assert modes.error < 0.3 and modes.periods.max() > 2
    assert all(modes.mode_doubts)


@pytest.mark.parametrize("options", [{"variant": "auto"}, {"rank": 12, "delays": 1}], ids=str)
@pytest.mark.parametrize(
    ("flow", "clocks"),
    [
        (two_waves, [np.arange(100) / 50]),
        (two_waves, [np.arange(60) / 50] * 3),
        (lambda t, x: sum(np.sin(n * TURN * (t - x)) / n for n in (1, 2, 3)), [np.arange(60) / 25]),
    ],
    ids=["two periods", "short runs", "harmonics"],
)
def test_a_sound_record_raises_no_doubt(record_of, flow, clocks, options):
    with warnings.catch_warnings(action="error"):
        assert mm.dmd(record_of(flow, *clocks, noise=0.01), **options).doubt is None


def test_a_slow_decay_beside_a_wave_raises_no_doubt(record_of):
    def flow(t, x):
        return 5 + x * np.exp(-0.7 * t) + 0.1 * np.sin(9 * x - 20 * t)

    modes = mm.dmd(record_of(flow, np.arange(100) / 50, noise=0.01), variant="auto")
    assert modes.mode_doubts == [""] * 3
