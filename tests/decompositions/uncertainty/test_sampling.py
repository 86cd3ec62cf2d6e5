"""Sampling errors, on synthetic processes whose modes and memory are known."""

import warnings

import numpy as np
import pytest
from scipy import signal

import meshless_modes as mm
from meshless_modes.model.runs import end_to_end

AMPLITUDES = 0.6 ** np.arange(6)
POINTS = np.arange(len(AMPLITUDES), dtype=float)[:, None]
pytestmark = pytest.mark.filterwarnings("error")


def autoregressive(random, n_t, memory, turn=0.0):
    """Independent series of rms AMPLITUDES, with the correlation memory**lag * cos(turn * lag)."""
    kicks = random.standard_normal((n_t + 500, 2 * len(AMPLITUDES))).view(complex)
    pole = memory * np.exp(1j * turn)
    return AMPLITUDES * signal.lfilter([(1 - memory**2) ** 0.5], [1, -pole], kicks, 0)[500:].real


def judged(series, times=None, metadata=None, n_modes=None):
    """The POD of a field with one series at each point, so that the true modes are the points."""
    times = np.arange(len(series)) if times is None else times
    values = len(POINTS) ** 0.5 * series[..., None]
    field = mm.Field.from_grid(times, POINTS, values, subtract_mean=True, metadata=metadata)
    return mm.pod(field, n_modes, check_convergence=True)


def independent(random):
    return judged(autoregressive(random, 200, 0))


def narrow_band(random):
    return judged(autoregressive(random, 1500, 0.95, 0.5))


def uneven(random):
    times = np.sort(random.choice(1500, 500, replace=False))
    return judged(autoregressive(random, 1500, 0.8)[times], times)


def several_runs(random):
    times, runs = end_to_end({name: np.arange(200.0) for name in "abcde"})
    series = np.concatenate([autoregressive(random, 200, 0.8) for _ in runs])
    return judged(series, times, mm.Metadata(runs=runs))


@pytest.mark.parametrize("draw", [independent, narrow_band, uneven, several_runs])
def test_the_errors_cover_the_true_ones_over_many_draws(draw, rng):
    true, stated = [], []
    for modes in (draw(rng) for _ in range(60)):
        cosines = np.abs(modes.spatial(POINTS)[..., 0].diagonal()) / len(POINTS) ** 0.5
        mean, errors = np.sqrt(np.mean(modes.mean.coefficients**2)), modes.sampling
        eigenvalues = np.abs(modes.eigenvalues / AMPLITUDES**2 - 1)
        true.append(np.broadcast_arrays(np.degrees(np.arccos(cosines)), eigenvalues, mean))
        stated.append(
            np.broadcast_arrays(errors.shape_errors, errors.eigenvalue_errors, errors.mean_error)
        )
    true, stated = np.array(true), np.array(stated)
    # Student's t with 15 degrees of freedom is within 2 for 94%, and 360 cases spread that by 1.3%.
    assert (true < 2 * stated).mean(axis=(0, 2)).min() > 0.89
    # An rms over 60 draws spreads by up to 9%.
    ratios = np.sqrt(np.mean(stated**2, axis=(0, 2)) / np.mean(true**2, axis=(0, 2)))
    np.testing.assert_allclose(ratios, 1, atol=0.27)


@pytest.mark.parametrize("memory", [0, 0.5, 0.9])
def test_the_independent_snapshots_of_a_markov_process(memory, rng):
    found = judged(autoregressive(rng, 20_000, memory)).sampling.n_independent
    assert found == pytest.approx(20_000 * (1 - memory) / (1 + memory), rel=0.2)


def harmonics(periods, n_t=400):
    phases = 2 * np.pi * periods * np.outer(np.arange(n_t) / n_t, [1, 2, 3])
    return (np.exp(1j * phases) * [1, 0.4, 0.2]).view(float)


@pytest.mark.parametrize("periods", [6.3, 16, 40.4])
def test_a_periodic_flow_seen_over_many_periods_has_converged(periods):
    errors = judged(harmonics(periods)).sampling
    assert errors.n_converged == 6
    assert errors.amplitude_errors.max() < 0.3 / periods


@pytest.mark.parametrize("periods", [0.5, 2])
def test_a_record_of_a_cycle_or_two_is_called_too_short(periods):
    with pytest.warns(
        UserWarning, match=r"too short.*400 snapshots are worth about \d independent"
    ):
        assert judged(harmonics(periods)).sampling.n_converged == 0


def test_measured_tracks_whose_first_mode_is_half_a_cosine_are_called_too_short(real_data):
    with warnings.catch_warnings(action="ignore"):
        tracks = mm.read_particles(real_data / "particles/openptv_ptv_is", 1 / 500)
        field = mm.bin_particles(tracks, tracks.positions[0][::10], subtract_mean=True)
    with pytest.warns(UserWarning, match="too short"):
        mm.pod(field, 1, check_convergence=True)


def test_the_convergence_is_that_of_the_pod_of_each_start_of_the_record(rng):
    series = autoregressive(rng, 640, 0.5)
    whole = judged(series, n_modes=3)
    errors = whole.sampling
    assert errors.lengths[[0, -1]].tolist() == [20, 640]
    for length, amplitudes, angles in zip(
        errors.lengths, errors.amplitudes, errors.angles, strict=True
    ):
        start = series[:length] - series[:length].mean(axis=0)
        _, values, shapes = np.linalg.svd(start / length**0.5, full_matrices=False)
        cosines = np.vecdot(shapes[:3], whole.spatial(POINTS)[..., 0]) / len(POINTS) ** 0.5
        np.testing.assert_allclose(amplitudes, values[:3])
        np.testing.assert_allclose(np.cos(np.radians(angles)), np.abs(cosines))


def test_the_errors_do_not_depend_on_how_many_modes_are_kept_and_survive_saving(rng, tmp_path):
    series = autoregressive(rng, 200, 0)
    judged(series, n_modes=2).save(tmp_path / "pod.h5")
    few, every = mm.load(tmp_path / "pod.h5").sampling, judged(series).sampling
    np.testing.assert_array_equal(few.shape_errors, every.shape_errors[:2])
    assert (few.n_converged, few.n_independent) == (2, every.n_independent)


def test_a_plain_pod_does_not_judge_the_record():
    field = mm.Field.from_grid(np.arange(400), POINTS, harmonics(0.5)[..., None])
    assert mm.pod(field).sampling is None
