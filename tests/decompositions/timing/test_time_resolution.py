"""Pulse pairs, independent snapshots and aliasing, on synthetic flows and the real jet."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import meshless_modes as mm
from meshless_modes.decompositions.timing.peaks import temporal_peaks
from meshless_modes.decompositions.timing.sampling_clock import NotResolvedInTime
from meshless_modes.decompositions.timing.time_resolution import (
    why_not_time_resolved,
    with_time_doubt,
)

TURN = 2 * np.pi
IN_TIME = ["dmd", "mpod", "spod_sieber", "spod_towne"]
SI = mm.Metadata(length_unit="m", time_unit="s", value_unit="m/s")
TWO_PULSE = SI.after("two_pulse", separation=1e-3)
PAIRS = (np.arange(2) / 1000 + 0.3 * np.arange(30)[:, None]).ravel()


def street(times, metadata=SI, *, speed=2.0, dim=2, travelling=True):
    """Vortices of 2 Hz that travel at 1.6 m/s, or stand, in a stream of this speed."""
    points = np.random.default_rng(0).random((300, dim)) * [0.8, 0.3, 0.3][:dim]
    along, phase = TURN * points[:, 0] / 0.8, TURN * 2 * times[:, None]
    values = np.random.default_rng(1).normal(0, 0.005, (len(times), *points.shape))
    values[..., 0] += speed
    values[..., 1] += 0.1 * (np.cos(along - phase) if travelling else np.cos(along) * np.cos(phase))
    return mm.Field.from_grid(times, points, values, subtract_mean=True, metadata=metadata)


def doubt_of(field):
    with warnings.catch_warnings(action="ignore"):
        return with_time_doubt(field).metadata.settings.get("time_resolution", {}).get("doubt")


@pytest.mark.parametrize("name", [name for name in IN_TIME if name != "dmd"])
@pytest.mark.parametrize("lost", [[], [0, 21]], ids=["whole", "lost pulses"])
@pytest.mark.filterwarnings("ignore:The snapshots")
def test_times_in_pairs_are_refused(name, lost):
    field = street(np.delete(PAIRS, lost))
    with pytest.raises(NotResolvedInTime, match=r"pairs of pulses, 0.001 apart, with 0.3 from"):
        getattr(mm, name)(field)
    assert "POD and statistics apply" in why_not_time_resolved(field)


@pytest.mark.parametrize("variant", ["standard", "optimised"])
def test_dmd_takes_pairs_of_velocity_fields_and_says_so(variant):
    with pytest.warns(UserWarning, match="pairs of pulses"):
        assert "pairs of pulses" in mm.dmd(street(PAIRS), 2, variant=variant).doubt


@pytest.mark.parametrize("name", IN_TIME)
@pytest.mark.parametrize(
    ("step", "evidence"), [(0.3, "correlation of only -0.8"), (0.52, "carries a strong wave by 1")]
)
def test_merged_pairs_that_do_not_follow_the_flow_are_refused(name, step, evidence):
    """At the second step the wave seems to crawl, and only the flow's speed gives it away."""
    with pytest.raises(NotResolvedInTime, match=evidence):
        getattr(mm, name)(street(step * np.arange(40), TWO_PULSE))


def test_merged_pairs_at_a_fast_rate_are_decomposed_with_a_doubt():
    field = street(0.02 * np.arange(100), TWO_PULSE)
    with pytest.warns(UserWarning, match="seem to follow the flow"):
        assert mm.dmd(field, 2).frequencies[0] == pytest.approx(2, abs=0.01)
    assert why_not_time_resolved(field) is None
    assert "alias" in temporal_peaks(mm.pod(field, 1), np.arange(1))[0].doubt


@pytest.mark.parametrize("name", IN_TIME)
@pytest.mark.filterwarnings("ignore:This DMD")
def test_independent_snapshots_give_a_result_that_is_marked(setting, rng, name):
    with pytest.warns(UserWarning, match="snapshots are independent"):
        modes = getattr(mm, name)(setting.noise(rng, 40))
    assert "need a record that is resolved in time" in modes.doubt


@pytest.mark.parametrize("n_t", [60, 300])
@pytest.mark.parametrize(("memory", "expected"), [(0, range(38, 41)), (0.7, [0])])
def test_independence_is_told_from_memory(grid, rng, n_t, memory, expected):
    def field():
        series = signal.lfilter([1], [1, -memory], rng.standard_t(3, (n_t, 4)), axis=0)
        return grid.field(np.tensordot(series, grid.shapes(rng, 4), 1))

    assert sum(bool(why_not_time_resolved(field())) for _ in range(40)) in expected


@pytest.mark.parametrize("cycles", [0.01, 0.125, 0.25, 0.49])
def test_a_wave_in_noise_is_resolved_at_any_frequency(record_of, cycles):
    field = record_of(lambda t, x: x * np.sin(TURN * cycles * t + 1), np.arange(60), noise=2)
    assert why_not_time_resolved(field) is None


def test_a_late_burst_in_a_quiet_record_is_resolved(record_of):
    field = record_of(lambda t, x: (t > 950) * np.sin(t / 3 - 5 * x), np.arange(1000), noise=0.5)
    assert why_not_time_resolved(field) is None


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("step", [0.3, 0.45, 0.57, 1.1])
def test_the_flows_speed_shows_a_wave_that_is_sampled_too_slowly(step, dim):
    field = street(step * np.arange(40), dim=dim)
    assert "may be aliases" in doubt_of(field)
    assert why_not_time_resolved(field) is None


@pytest.mark.parametrize(
    ("step", "options"),
    [
        (0.02, {}),
        (0.23, {}),
        (0.1, {"speed": 30, "travelling": False}),
        (0.45, {"metadata": mm.Metadata(value_unit="K")}),
    ],
    ids=["fine", "near Nyquist", "standing in a fast stream", "no velocity"],
)
def test_no_alias_is_suspected_without_cause(step, options):
    assert doubt_of(street(step * np.arange(40), **options)) is None


def test_the_real_jet_is_doubted_only_once_it_is_thinned(real_jet):
    """Its peak lies at an eighth of the sampling rate. Its lengths are in mm."""

    def every(step):
        rows = slice(0, 128 * step, step)
        values = 1000 * (real_jet.coefficients[rows] + real_jet.mean.coefficients)
        metadata = replace(real_jet.metadata, value_unit="mm/s")
        return mm.Field(real_jet.times[rows], values, real_jet.space, metadata=metadata)

    assert doubt_of(every(1)) is doubt_of(every(2)) is None
    assert "may be aliases" in doubt_of(every(8))
    assert "independent" in doubt_of(every(40))
