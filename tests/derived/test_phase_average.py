import warnings
from dataclasses import replace

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.model.runs import end_to_end

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X = (np.arange(24) + 0.5) / 24
FREQUENCY, TIMES = 1.37, 0.05 * np.arange(600)
PHASES = 2 * np.pi * FREQUENCY * TIMES
# Half the mean squares of the flow below.
MEAN, COHERENT = 3**2 / 2, (1 + 0.4**2) / 4


def cycle(phases):
    """A synthetic wave and its second harmonic: (n,) -> (n, n_points, 1)."""
    angles = np.asarray(phases)[:, None] - 2 * np.pi * X
    return (np.cos(angles) + 0.4 * np.sin(2 * angles))[..., None]


def flow(phases, noise=0.0, times=TIMES, **metadata):
    values = 3 + cycle(phases) + noise * np.random.default_rng(0).normal(size=(len(times), 24, 1))
    return mm.Field.from_grid(times, X[:, None], values, metadata=mm.Metadata(**metadata))


def record_of(average):
    return average.metadata.settings["phase_average"]


def drifting(times):
    return 2 * np.pi * FREQUENCY * times + 3 * np.sin(0.3 * times)


def test_a_cycle_is_recovered_without_the_blur_of_bins():
    average = mm.phase_average(flow(PHASES), frequency=FREQUENCY, n_phases=8)
    assert average.times == pytest.approx(45 * np.arange(8))
    found = average.evaluate(X[:, None], add_mean=True)
    assert found == pytest.approx(3 + cycle(np.radians(average.times)), abs=1e-9)


def test_the_energies_are_the_true_ones_and_add_up():
    field = flow(PHASES, noise=0.8)
    record = record_of(mm.phase_average(field, frequency=FREQUENCY))
    parts = [record[f"{part}_energy"] for part in ("mean", "coherent", "random")]
    assert sum(parts) == pytest.approx(np.square(field.coefficients).mean() / 2)
    assert parts == pytest.approx([MEAN, COHERENT, 0.8**2 / 2], abs=0.02)
    assert record["harmonics"] == 2
    # The energy's error is that of the cross term of the cycle with the noise.
    assert 0.4 < record["coherent_energy_error"] / (0.8 * (2 * COHERENT / (600 * 24)) ** 0.5) < 2
    assert record["sampling_error"] == pytest.approx(0.8 * (4 / 600) ** 0.5, rel=0.25)


@pytest.mark.parametrize("memory", [0, 0.9])
def test_sampling_noise_is_not_coherent(memory, rng):
    """Of 120 white snapshots, a plain fit of one harmonic would call 1/60 coherent."""
    values = rng.normal(size=(120, 400, 1))
    for at in range(1, len(values)):
        values[at] += memory * values[at - 1]
    field = mm.Field.from_grid(TIMES[:120], rng.random((400, 1)), values)
    with pytest.warns(UserWarning, match="nothing in the phase average stands out"):
        record = record_of(mm.phase_average(field, frequency=FREQUENCY))
    assert record["coherent_energy"] < 0.003 * record["random_energy"]


def test_a_fixed_frequency_that_the_flow_drifts_from_is_named():
    with pytest.warns(UserWarning, match="drifts from the phase of the frequency.*pair of modes"):
        average = mm.phase_average(flow(drifting(TIMES), 0.3), frequency=FREQUENCY)
    assert record_of(average)["coherent_energy"] < COHERENT / 3


def test_random_motion_in_the_cycles_own_shape_is_no_drift(rng):
    field = flow(PHASES)
    field.coefficients += 3 * rng.normal(size=(600, 1, 1)) * cycle(rng.uniform(0, 7, 600))
    assert record_of(mm.phase_average(field, frequency=FREQUENCY))["doubts"] == []


def test_a_pair_of_modes_follows_a_drift_and_turns_forwards():
    field = flow(drifting(TIMES), 0.1)
    modes = mm.pod(field.without_mean(), 4)
    for options in ({}, {"modes": modes, "pair": (1, 0)}):
        record = record_of(mm.phase_average(field, **options))
        assert record["coherent_energy"] == pytest.approx(COHERENT, rel=0.02)
        offsets = np.exp(1j * (np.radians(record["phases"]) - drifting(TIMES)))
        assert abs(offsets.mean()) > 0.995


def test_modes_that_are_no_oscillation_are_doubted(rng):
    field = mm.Field.from_grid(TIMES, X[:, None], rng.normal(size=(600, 24, 1)))
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        mm.phase_average(field)
    assert "modes 1 and 2 are no steady oscillation" in str(warned[0].message)


@pytest.mark.parametrize(
    "shape", [np.cos, lambda phase: 5 + (np.cos(phase) > 0.9)], ids=["wave", "pulses"]
)
def test_a_fast_signal_gives_the_phase_of_snapshots_that_do_not_resolve_it(shape, rng, tmp_path):
    times, clock = np.sort(rng.uniform(0, 100, 80)), np.arange(0, 100.01, 0.01)
    table = np.column_stack([1000 * clock, shape(drifting(clock))])
    np.savetxt(tmp_path / "p.csv", table, delimiter=",", header="t [ms],p [Pa]", comments="")
    field = flow(drifting(times), times=times, time_unit="s")
    average = mm.phase_average(field, signal=tmp_path / "p.csv")
    found = average.evaluate(X[:, None], add_mean=True)
    assert np.abs(found - 3 - cycle(np.radians(average.times))).max() < 0.08
    assert record_of(average)["frequency"] == pytest.approx(FREQUENCY, rel=0.01)


def test_each_run_has_its_own_clock_and_its_own_signal():
    own = np.r_[TIMES[:200], TIMES[:200]]
    times, runs = end_to_end({"a": TIMES[:200], "b": TIMES[:200]})
    phases = 2 * np.pi * FREQUENCY * own
    locked = mm.phase_average(flow(phases, times=times, runs=runs), frequency=FREQUENCY)
    phases[200:] += 2
    free = mm.phase_average(flow(phases, times=times, runs=runs), signal=np.cos(phases))
    for average in (locked, free):
        assert record_of(average)["random_energy"] < 1e-3 * COHERENT


def test_a_moving_body_is_where_it_is_at_each_phase(rng, tmp_path):
    times = TIMES[:120]
    phases = 2 * np.pi * FREQUENCY * times
    heave = np.column_stack([0 * times, 0.25 * np.sin(phases)])
    domain = mm.Box([-1, -1], [1, 1], [mm.Moving(mm.Ball([0, 0], 0.3), times, heave)])

    def velocity(points, phase):
        return np.column_stack([2 + np.cos(phase - points[:, 0]), np.sin(phase + points[:, 1])])

    positions = [domain.random_points(250, rng) for _ in times]
    positions = [one[domain.fluid(one, at)[0]] for one, at in zip(positions, times, strict=True)]
    particles = mm.Particles(times, positions, list(map(velocity, positions, phases)))
    mm.phase_average(mm.regress(particles, domain), frequency=FREQUENCY).save(tmp_path / "a.h5")
    average = mm.load(tmp_path / "a.h5")

    points = np.array([[0, 0.42], [0, -0.42], [0.7, 0.1]])
    fluid = average.fluid(points, [4, 12])
    assert fluid.tolist() == [[False, True, True], [True, False, True]]
    true = np.array([velocity(points, phase) for phase in (np.pi / 2, -np.pi / 2)])
    found = average.evaluate(points, [4, 12], add_mean=True)
    assert found[fluid] == pytest.approx(true[fluid], abs=0.06)
    assert record_of(average)["random_energy"] < 0.01 * record_of(average)["coherent_energy"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"frequency": 20}, "pass through the cycle 0.0 times"),
        ({"frequency": 10}, "do not cover the cycle"),
        ({"frequency": -1}, "frequency must be a positive number"),
        ({"frequency": 1, "signal": TIMES}, "only one of"),
        ({"signal": TIMES[1:]}, "599 values for 600 snapshots"),
        ({"signal": 0 * TIMES}, "constant"),
        ({"signal": np.ones((600, 2))}, "one column, not of 2"),
        ({"pair": (1, 1)}, "two different modes"),
        ({"n_phases": 2}, "n_phases must be"),
    ],
)
def test_what_gives_no_phase_is_refused(options, message):
    with pytest.raises(mm.InputError, match=message):
        mm.phase_average(flow(PHASES), **options)


def test_modes_of_other_times_are_refused():
    field = flow(PHASES)
    with pytest.raises(mm.InputError, match="snapshot 0 is at 1 for the modes, and at 0 for"):
        mm.phase_average(field, modes=replace(mm.pod(field, 3), times=TIMES + 1))
