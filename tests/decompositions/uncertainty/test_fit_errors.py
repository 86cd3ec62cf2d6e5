"""The errors of modes, from halves whose errors are known in closed form."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.decompositions.uncertainty.angles import JUDGED_MODES
from meshless_modes.decompositions.uncertainty.fit_errors import remaining_error
from meshless_modes.support.hdf5 import StoredArray

N_T, N_POINTS = 512, 400
TIMES, POINTS = np.arange(N_T, dtype=float), np.linspace(0, 1, N_POINTS, endpoint=False)
HALVING_DOUBLES = [0.01, 0.01, 0.02]  # a misfit and two steps: the fit's error equals the step
pod = partial(mm.pod, check_convergence=False)


def term(in_time, in_space):
    """A product of cosines with so many periods, of unit rms and orthogonal to any other."""
    waves = np.cos(2 * np.pi * in_time * TIMES / N_T), np.cos(2 * np.pi * in_space * POINTS)
    return 2 * np.outer(*waves)[..., None]


def with_halves(values, departures, squares=HALVING_DOUBLES, refitted=slice(None), **more):
    field = mm.Field.from_grid(TIMES, POINTS[:, None], values)
    record = {"times": TIMES[refitted], "misfits": np.cumsum(squares[:2]), "steps": squares[1:]}
    record |= {"n_particles": N_POINTS, "n_learnt": 0, **more}
    return replace(field, halves=StoredArray(np.stack(departures, axis=1)[refitted], record))


def tangents(modes):
    return np.tan(np.radians(modes.shape_errors))


SOME = np.flatnonzero(TIMES % 64 < 16)
FLOW = term(32, 1) + 0.5 * term(64, 2)


@pytest.mark.parametrize("refitted", [slice(None), SOME])
def test_a_shared_bias_does_not_average_out_and_scales_with_the_remaining_error(refitted):
    bias = 0.02 * term(32, 7) - 0.005 * term(64, 2)
    modes = pod(with_halves(FLOW, [bias, bias], [0.015, 0.01, 0.01], refitted))
    np.testing.assert_allclose(tangents(modes), [1.5 * 0.02, 0], atol=1e-5)
    np.testing.assert_allclose(modes.amplitude_errors, [0, 1.5 * 0.01], atol=2e-4)
    assert modes.n_resolved == 2


@pytest.mark.parametrize("refitted", [slice(None), SOME])
def test_noise_averages_out_over_the_whole_record(refitted, rng):
    modes = pod(with_halves(FLOW, 0.3 * rng.standard_normal((2, *FLOW.shape)), refitted=refitted))
    # The spread of a norm over 400 points is 4%, and chance passes some noise off as bias.
    np.testing.assert_allclose(tangents(modes), 0.3 / N_T**0.5 / np.array([1, 0.5]), rtol=0.2)


@pytest.mark.parametrize(("second", "mixes"), [(0.9, False), (0.5, True)])
def test_mixing_counts_only_between_modes_that_are_not_close(second, mixes):
    turned = 0.01 * (term(32, 2) - second * term(64, 1))
    modes = pod(with_halves(term(32, 1) + second * term(64, 2), [turned, turned]))
    np.testing.assert_allclose(tangents(modes), 0.01 * mixes, atol=2e-4)


def test_the_resolved_modes_end_at_the_first_that_is_not():
    bias = 0.25 * term(64, 9)
    modes = pod(with_halves(FLOW + 0.2 * term(96, 3), [bias, bias]))
    np.testing.assert_allclose(tangents(modes), [0, 0.5, 0], atol=1e-5)
    assert modes.n_resolved == 1


def test_a_mode_of_the_right_shape_and_a_doubtful_amplitude_is_not_resolved():
    modes = pod(with_halves(FLOW, [0.4 * FLOW, 0.4 * FLOW]))
    assert modes.shape_errors.max() < 0.01
    assert modes.n_resolved == 0


@pytest.mark.parametrize(("strength", "resolved"), [(0.9, 2), (1.1, 3)])
def test_a_mode_that_the_held_out_error_could_make_is_not_resolved(strength, resolved, rng):
    noise = 0.1 * rng.standard_normal((N_T, N_POINTS))
    strongest = np.linalg.norm(noise, 2) / noise.size**0.5
    modes = pod(with_halves(FLOW + strength * strongest * term(96, 3), [0 * FLOW] * 2))
    assert modes.n_resolved == resolved


SPIKE = 0.2 * N_T**0.5 * (TIMES == 0)[:, None, None] * term(0, 9) / 2**0.5


@pytest.mark.parametrize("decompose", [pod, mm.mpod, mm.spod_sieber])
def test_a_mode_in_one_snapshot_is_not_resolved(decompose):
    modes = decompose(with_halves(FLOW + SPIKE, [0 * FLOW] * 2))
    along = modes.spatial(POINTS[:, None], slice(8))[..., 0] @ term(0, 9)[0, :, 0] / 2**0.5
    first = np.argmax(np.abs(along) / N_POINTS > 0.9)
    assert 2 <= modes.n_resolved <= first
    assert modes.shape_errors[first] == 90


def test_a_mode_in_two_snapshots_is_not_resolved():
    assert pod(with_halves(FLOW + SPIKE + np.roll(SPIKE, 1, 0), [0 * FLOW] * 2)).n_resolved == 2


def test_a_mode_in_one_snapshot_counts_against_the_others():
    modes = pod(with_halves(FLOW + SPIKE, [0 * FLOW] * 2))
    # The flow's own shapes are the first two cosines.
    along = modes.spatial(POINTS[:, None], slice(2))[..., 0] @ term(0, 9)[0, :, 0] / 2**0.5
    np.testing.assert_allclose(tangents(modes)[:2], np.abs(along) / N_POINTS, rtol=0.05)


def test_a_mode_that_one_half_lacks_is_not_resolved_however_good_the_fit_is_elsewhere():
    weak = 0.2 * term(96, 3)
    modes = pod(with_halves(FLOW + weak, [weak, -weak], [1e-6, 1e-3, 1e-2]))
    assert modes.n_resolved == 2


def test_a_mode_that_grows_as_the_tracks_are_halved_is_not_resolved():
    more = 0.3 * term(17, 3)
    modes = pod(with_halves(FLOW + 0.2 * term(96, 3), [more, -more], [1e-6, 1e-3, 1e-2]))
    assert modes.n_resolved == 2


def test_what_both_halves_lack_turns_the_mode_whose_time_series_it_follows():
    series = 0.03 * term(64, 0)[SOME, 0] / 2**0.5
    modes = pod(with_halves(FLOW, [0 * FLOW] * 2, refitted=SOME, residual_series=series))
    np.testing.assert_allclose(tangents(modes), [0, 0.03 / 0.5], atol=1e-6)


def test_dropped_outliers_count_as_misfit():
    bias = 0.02 * term(32, 7)
    field = with_halves(FLOW, [bias, bias], [0.01, 0.01, 0.01], outlier_misfit=0.005)
    assert tangents(pod(field))[0] == pytest.approx(1.5 * 0.02, rel=1e-3)


def test_an_amplitude_error_bounds_that_of_noise_for_nine_modes_in_ten(rng):
    """The fit has noise of the size that its halves add to it."""
    amplitudes = 0.93 ** np.arange(40)
    flow = sum(size * term(3 + 5 * at, 1 + at) for at, size in enumerate(amplitudes))
    ratios = []
    for noise, step in 0.3 * rng.standard_normal((4, 2, *FLOW.shape)):
        field = with_halves(flow + noise, [step, -step], [0.09, 0.09, 0.18])
        modes = pod(field, 20)
        ratios.extend(modes.amplitude_errors / np.abs(modes.amplitudes / amplitudes[:20] - 1))
    # Of 80 such modes, 72 ± 2.7 are covered, at a median ratio of 1.645 / 0.674.
    assert np.count_nonzero(np.array(ratios) >= 1) >= 66
    assert np.median(ratios) < 3.2


@pytest.mark.parametrize("refitted", [slice(None), SOME])
def test_the_error_of_the_mean_is_the_noise_over_the_root_of_the_length(refitted, rng):
    step = 0.3 * rng.standard_normal(FLOW.shape)
    step -= step[refitted].mean(axis=0)

    def error(**more):
        field = with_halves(FLOW, [step, -step], refitted=refitted, **more)
        return pod(replace(field, mean=field.without_mean().mean)).mean_error

    assert error() == pytest.approx(0.3 / N_T**0.5, rel=0.05)
    assert error(steady_residual=0.01) == pytest.approx(0.1)
    assert error(steady_step=0.04) == pytest.approx(0.2, rel=0.01)


@pytest.mark.parametrize(
    "decompose", [partial(mm.mpod, band_edges=[]), partial(mm.spod_sieber, filter_length=0)]
)
def test_without_a_filter_the_other_decompositions_have_the_errors_of_pod(decompose, rng):
    field = with_halves(FLOW, 0.1 * rng.standard_normal((2, *FLOW.shape)), refitted=SOME)
    ours, theirs = decompose(field), pod(field)
    np.testing.assert_allclose(ours.shape_errors, theirs.shape_errors, rtol=1e-6)
    np.testing.assert_allclose(ours.amplitude_errors, theirs.amplitude_errors, rtol=1e-6)


@pytest.mark.parametrize(
    "decompose",
    [pod, partial(mm.mpod, band_edges=[0.1]), partial(mm.spod_sieber, filter_length=100)],
)
def test_a_bias_turns_each_decompositions_modes_as_decomposing_the_half_does(decompose):
    """A filter keeps the two frequencies apart, so they do not mix as they do in POD."""
    bias = 0.01 * term(32, 2) + 0.003 * term(64, 1)
    flow = term(32, 1) + 0.5 * term(64, 2)
    modes = decompose(with_halves(flow, [bias, bias]), n_modes=2)
    half = decompose(mm.Field.from_grid(TIMES, POINTS[:, None], flow + bias), n_modes=2)
    ours, theirs = (one.spatial(POINTS[:, None], 0).ravel() for one in (modes, half))
    assert tangents(modes)[0] == pytest.approx(np.arccos(abs(ours @ theirs) / N_POINTS), rel=0.01)


@pytest.mark.filterwarnings("ignore:.*frames are missing")
def test_the_halves_are_found_on_a_clock_with_missing_frames():
    bias, seen = 0.02 * term(32, 7), TIMES % 50 != 7
    field = with_halves(FLOW, [bias, bias], refitted=SOME)
    modes = mm.mpod(replace(field, times=TIMES[seen], coefficients=FLOW[seen]), [0.1])
    assert tangents(modes)[0] == pytest.approx(0.02, rel=0.01)


def test_errors_do_not_depend_on_what_is_asked_for_or_on_the_unit(rng):
    values, *departures = rng.standard_normal((3, *FLOW.shape)) * 0.1
    field = with_halves(FLOW + values, departures)
    every, few = pod(field), pod(field, 3, n_spatial=0)
    scaled = pod(
        with_halves(
            1e-9 * (FLOW + values),
            [1e-9 * one for one in departures],
            1e-18 * np.array(HALVING_DOUBLES),
        ),
        3,
    )
    for other in (few, scaled):
        np.testing.assert_allclose(other.shape_errors, every.shape_errors[:3], rtol=1e-6)
        np.testing.assert_allclose(other.amplitude_errors, every.amplitude_errors[:3], rtol=1e-6)
    assert np.isfinite(every.shape_errors).tolist() == [at < JUDGED_MODES for at in range(N_POINTS)]


def test_a_field_that_was_cut_uses_the_halves_that_it_still_has():
    bias = 0.02 * term(32, 7)
    field = with_halves(FLOW, [bias, bias], refitted=slice(256))

    def cut(part):
        return pod(replace(field, times=TIMES[part], coefficients=FLOW[part]))

    assert tangents(cut(slice(128, None)))[0] == pytest.approx(0.02, rel=1e-3)
    assert cut(slice(256, None)).n_resolved is None


@pytest.mark.parametrize(
    ("power", "noise"), [(0.5, 0), (1, 0), (3, 0), (0.5, 10), (0.8, 1), (1, 10)]
)
def test_the_remaining_error_of_a_power_law_is_found_under_noise(power, noise):
    squares = noise + np.array([1, 2, 4]) ** power
    assert remaining_error(squares[:2], np.diff(squares), 2) == pytest.approx(1 / (2**power - 1))


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_steps_that_do_not_shrink_are_taken_for_those_of_a_rough_field(dim):
    spacings = np.array([1, 2]) ** (1 / dim)
    whole, half = spacings ** (2 / 3)
    assert remaining_error([1e3, 1e3], [1.0, 0.9], dim) == pytest.approx(whole / (half - whole))
