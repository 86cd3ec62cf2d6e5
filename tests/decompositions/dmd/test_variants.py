"""Delays, the optimised DMD and the choice among them, on synthetic flows of known rates."""

import numpy as np
import pytest

import meshless_modes as mm

TURN = 2 * np.pi
RATES = np.array([-0.3 + 1j * TURN * 1.3, 0.1 + 1j * TURN * 3.7])
EVEN = np.arange(120) / 40


def standing(t, x):
    return np.sin(TURN * 2.1 * t + 0.4) * np.sin(np.pi * x)


def travelling(t, x):
    return np.sin(TURN * (2.1 * t - x))


def mixed(t, x):
    return standing(t, x) + 0.4 * np.sin(TURN * (5.3 * t - 3 * x))


def rates_of(modes):
    """Of the waves and decays, by rising frequency."""
    rates = modes.growth_rates + 1j * TURN * modes.frequencies
    return np.array(sorted(rates[rates.imag >= 0], key=lambda rate: (rate.imag, rate.real)))


def assert_steady_waves(modes, frequencies):
    rates = rates_of(modes)
    assert rates.imag / TURN == pytest.approx(frequencies, rel=0.005)
    assert (np.abs(rates.real) < 0.005 * np.array(frequencies)).all()


@pytest.mark.parametrize("options", [{"delays": 1}, {"delays": 4}, {"variant": "optimised"}])
def test_standing_waves_are_recovered_under_every_metric(setting, rng, options):
    signals = np.exp(np.outer(setting.dt * np.arange(40), RATES)).real
    field = setting.field(np.tensordot(signals, setting.shapes(rng, 2), 1))
    modes = mm.dmd(field, 4, **options)
    assert rates_of(modes) == pytest.approx(RATES)
    np.testing.assert_allclose(
        modes.reconstruct(setting.points), field.evaluate(setting.points), atol=1e-6
    )
    assert max(modes.error, *modes.residuals) < 1e-6
    assert modes.doubt is None


@pytest.mark.filterwarnings("ignore:This DMD")
@pytest.mark.parametrize("options", [{}, {"delays": 2}, {"variant": "optimised"}])
@pytest.mark.parametrize("lost", [[], [7, *range(20, 28)]], ids=["even", "broken"])
def test_the_error_is_that_of_the_reconstruction(grid, rng, options, lost):
    clean, _ = grid.waves(rng, 50, RATES)
    values = np.delete(clean.coefficients + grid.shapes(rng, 50), lost, axis=0)
    field = grid.field(values, np.delete(clean.times, lost)).without_mean()
    modes = mm.dmd(field, 5, **options)
    left = modes.reconstruct(grid.points) - field.evaluate(grid.points, add_mean=True)
    expected = np.linalg.norm(grid.flat(left)) / np.linalg.norm(grid.snapshots(field))
    assert modes.error == pytest.approx(expected)
    assert np.mean(np.abs(modes.temporal) ** 2, axis=0) == pytest.approx(1)
    assert np.angle(modes.temporal[0]) == pytest.approx(0, abs=1e-6)


def test_a_result_that_misses_the_record_says_so(record_of):
    with pytest.warns(UserWarning, match="does not describe the record"):
        modes = mm.dmd(record_of(standing, EVEN, noise=0.01), 1)
    assert "does not describe" in repr(modes)
    assert modes.residuals[0] > 0.9


def test_residuals_tell_waves_from_noise(record_of):
    modes = mm.dmd(record_of(travelling, EVEN, noise=0.1), 12)
    assert modes.residuals[:2].max() < 0.1
    assert modes.residuals[2:].min() > 0.7


@pytest.mark.parametrize(
    ("flow", "frequencies"), [(standing, [2.1]), (travelling, [2.1]), (mixed, [2.1, 5.3])]
)
def test_the_choice_finds_noisy_waves(record_of, flow, frequencies):
    modes = mm.dmd(record_of(flow, np.arange(200) / 40, noise=0.1), variant="auto")
    assert_steady_waves(modes, frequencies)
    assert modes.energy_shares.sum() == pytest.approx(0.99, abs=0.02)
    assert modes.metadata.settings["dmd"]["held_out_error"] == pytest.approx(0.1, abs=0.02)


def test_decays_keep_their_rates_once_the_mean_is_off(record_of):
    def flow(t, x):
        return 3 + np.exp(-1.5 * t) * np.sin(np.pi * x) + np.exp(-6 * t) * np.cos(np.pi * x)

    field = record_of(flow, EVEN, noise=0.01)
    modes = mm.dmd(field, variant="auto")
    assert rates_of(modes) == pytest.approx([-6, -1.5], rel=0.02)
    assert modes.energy_shares.sum() == pytest.approx(1, abs=0.01)
    points = field.space.points
    assert modes.reconstruct(points)[..., 0] == pytest.approx(
        flow(EVEN[:, None], points.T), abs=0.01
    )


def test_noise_does_not_damp_the_optimised_dmd(record_of):
    field = record_of(lambda t, x: np.exp(-0.4 * t) * travelling(t, x), EVEN, noise=1.0)
    with pytest.warns(UserWarning, match="does not describe"):
        standard, optimised = (mm.dmd(field, 2, variant=name) for name in ("standard", "optimised"))
    assert standard.growth_rates[0] < -1.5
    assert optimised.growth_rates[0] == pytest.approx(-0.4, abs=0.06)


CLOCKS = {
    "dropped": np.delete(np.arange(200), [3, 50, 51, 120, 198]) / 40,
    "jittered": (np.arange(200) + np.random.default_rng(1).normal(0, 0.1, 200)) / 40,
    "bursts": (np.arange(4) / 40 + 1.03 * np.arange(12)[:, None]).ravel(),
    "pulse pairs": (np.arange(2) / 2000 + np.arange(60)[:, None] / 15).ravel(),
    "random": np.sort(np.random.default_rng(1).uniform(0, 5, 150)),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_the_choice_takes_any_stamps(record_of, clock):
    assert_steady_waves(
        mm.dmd(record_of(mixed, CLOCKS[clock], noise=0.1), variant="auto"), [2.1, 5.3]
    )


@pytest.mark.parametrize("clock", ["dropped", "jittered", "bursts"])
def test_the_standard_dmd_pairs_only_neighbours(record_of, clock):
    modes = mm.dmd(record_of(mixed, CLOCKS[clock]), 5, delays=1)
    waves = rates_of(modes)[1:]
    assert waves == pytest.approx(1j * TURN * np.array([2.1, 5.3]), abs=0.02)
    assert modes.error < 0.02


@pytest.mark.parametrize("options", [{"rank": 5, "delays": 1}, {"variant": "auto"}])
def test_runs_share_modes_but_not_phases(record_of, options, tmp_path):
    field = record_of(mixed, EVEN[:50], EVEN[:80], EVEN[:35], lags=[0, 0.13, 0.71])
    mm.dmd(field, **options).save(tmp_path / "dmd.h5")
    modes, points = mm.load(tmp_path / "dmd.h5"), field.space.points
    assert rates_of(modes)[-2:] == pytest.approx(1j * TURN * np.array([2.1, 5.3]), abs=1e-4)
    np.testing.assert_allclose(
        modes.reconstruct(points), field.evaluate(points, add_mean=True), atol=1e-4
    )


@pytest.mark.filterwarnings("ignore:This DMD")
def test_a_random_process_gets_the_map_that_drives_it(grid, rng):
    state, eigenvalue = np.zeros(3000, complex), 0.9 * np.exp(0.6j)
    for step, kick in enumerate(rng.standard_normal((2999, 2)) @ [1, 1j]):
        state[step + 1] = eigenvalue * state[step] + kick
    values = np.tensordot(np.c_[state.real, state.imag], grid.shapes(rng, 2), 1)
    modes = mm.dmd(grid.field(values), variant="auto")
    assert modes.metadata.settings["dmd"]["chosen_by"] == "next snapshot"
    assert modes.eigenvalues == pytest.approx([eigenvalue, eigenvalue.conj()], abs=0.03)
    assert modes.doubt


def test_the_choice_keeps_what_is_given(record_of):
    field = record_of(mixed, EVEN, noise=0.1)
    assert len(mm.dmd(field, 6, variant="auto")) == 6
    settings = mm.dmd(field, variant="auto", delays=2).metadata.settings["dmd"]
    assert (settings["variant"], settings["delays"]) == ("standard", 2)


@pytest.mark.filterwarnings("ignore:This DMD")
@pytest.mark.parametrize("n_t", [2, 3, 4, 5, 9])
@pytest.mark.parametrize("mean", [False, True])
def test_the_choice_works_on_the_shortest_records(grid, rng, n_t, mean):
    field = grid.noise(rng, n_t)
    modes = mm.dmd(field.without_mean() if mean else field, variant="auto")
    assert np.isfinite(modes.reconstruct(grid.points)).all()


def test_a_decay_at_growing_steps_holds_all_the_energy(record_of):
    field = record_of(lambda t, x: np.exp(-1.5 * t) * x, np.geomspace(0.01, 5, 60), noise=0.01)
    modes = mm.dmd(field, variant="auto")
    assert modes.growth_rates == pytest.approx([-1.5], rel=0.01)
    assert modes.energy_shares == pytest.approx([1], abs=0.01)


def test_a_faint_wave_is_found_in_single_precision(grid, rng):
    strong, faint = (grid.waves(rng, 100, [rate])[0].coefficients for rate in RATES)
    modes = mm.dmd(grid.field((strong + 0.005 * faint).astype(np.float32)), variant="auto")
    assert rates_of(modes) == pytest.approx(RATES, rel=1e-3)


def test_many_runs_of_under_a_period_give_the_wave(record_of, rng):
    field = record_of(standing, *[EVEN[:14]] * 20, lags=rng.random(20).tolist(), noise=0.1)
    modes = mm.dmd(field, 2, variant="optimised")
    assert modes.frequencies[0] == pytest.approx(2.1, rel=0.005)
