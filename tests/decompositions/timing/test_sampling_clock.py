"""Dropped frames, jitter, bursts and runs, against the same synthetic flow on an even clock."""

from dataclasses import replace

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.model.runs import end_to_end, run_slices

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*filled in", "ignore:This DMD", "ignore:The snapshots"
)

TURN = 2 * np.pi
EVEN = np.arange(1000) / 50
ON_A_CLOCK = ["mpod", "spod_sieber", "spod_towne"]
BURSTS = (np.arange(4) / 50 + 1.03 * np.arange(12)[:, None]).ravel()


def waves(t, x):
    """The last is weak, and at 0.88 of the Nyquist frequency."""
    return sum(
        size * np.sin(TURN * (frequency * t - at * x))
        for at, (size, frequency) in enumerate([(1, 2), (0.5, 9), (0.03, 22)], 1)
    )


def spoiled(rng, lost, jitter):
    times = EVEN + np.r_[0, rng.uniform(-jitter, jitter, len(EVEN) - 2), 0] / 50
    return np.delete(times, 1 + rng.choice(len(EVEN) - 2, lost, replace=False))


def in_runs(setting, parts):
    clocks = {str(at): setting.dt * np.arange(len(part)) for at, part in enumerate(parts)}
    times, runs = end_to_end(clocks)
    return replace(setting.field(np.concatenate(parts), times), metadata=mm.Metadata(runs=runs))


@pytest.mark.parametrize(("lost", "jitter"), [(30, 0), (150, 0), (0, 0.2), (30, 0.2)])
def test_townes_peaks_survive_lost_and_jittered_frames(record_of, rng, lost, jitter):
    expected = mm.spod_towne(record_of(waves, EVEN, noise=0.02), 50)
    found = mm.spod_towne(record_of(waves, spoiled(rng, lost, jitter), noise=0.02), 50)
    assert found.frequencies == pytest.approx(expected.frequencies)
    assert found.amplitudes[[2, 9, 22], 0] == pytest.approx(
        expected.amplitudes[[2, 9, 22], 0], 0.05
    )
    # Nor does the strong wave leak into the floor.
    assert found.amplitudes[15, 0] < 2 * expected.amplitudes[15, 0]


@pytest.mark.parametrize("name", ON_A_CLOCK)
def test_filled_frames_are_counted_and_hold_the_flow(record_of, rng, name, tmp_path):
    record_of(waves, spoiled(rng, 30, 0)).save(tmp_path / "field.h5")
    field = mm.load(tmp_path / "field.h5", lazy=True)
    with pytest.warns(UserWarning, match="30 of 1000 frames are missing"):
        modes = getattr(mm, name)(field, correlation=field.correlation())
    assert modes.metadata.settings[name]["filled"] == 30
    assert modes.times == pytest.approx(EVEN)
    points = field.space.points
    assert np.abs(modes.reconstruct(points)[..., 0] - waves(EVEN[:, None], points.T)).max() < 0.01


@pytest.mark.parametrize("name", ["pod", "dmd", *ON_A_CLOCK])
def test_nothing_reaches_from_one_run_into_the_next(grid, rng, name):
    """If anything did, the order of the runs would matter."""
    parts = [grid.shapes(rng, length) for length in (40, 23, 1, 32)]
    options = {"spod_towne": {"block_size": 16}, "dmd": {"rank": 6}}.get(name, {})
    with pytest.warns() if name == "spod_towne" else np.errstate():
        first, second = (
            getattr(mm, name)(in_runs(grid, order), **options) for order in (parts, parts[::-1])
        )
    assert first.amplitudes == pytest.approx(second.amplitudes)
    assert len(run_slices(first.times, first.metadata.runs)) == 4


@pytest.mark.parametrize("name", ["pod", "mpod", "spod_sieber"])
def test_runs_weigh_by_their_snapshots_and_are_rebuilt(grid, rng, name):
    field = in_runs(grid, [grid.shapes(rng, length) for length in (40, 1, 1, 33)])
    modes = getattr(mm, name)(field)
    assert modes.total_energy == pytest.approx(np.sum(grid.snapshots(field) ** 2) / 75)
    np.testing.assert_allclose(
        modes.reconstruct(grid.points), field.evaluate(grid.points), atol=1e-7
    )


def test_townes_spectrum_of_runs_is_the_mean_of_theirs(grid, rng):
    parts = [grid.shapes(rng, length) for length in (50, 33)]
    apart = [mm.spod_towne(grid.field(part), 16) for part in parts]
    together = mm.spod_towne(in_runs(grid, parts), 16)
    sums = [one.n_blocks * np.sum(one.amplitudes**2, axis=1) for one in (together, *apart)]
    assert together.n_blocks == 5 + 3
    assert sums[0] == pytest.approx(sums[1] + sums[2])


def test_mpod_keeps_each_wave_of_several_runs_in_its_band(record_of):
    field = record_of(waves, EVEN[:100], EVEN[:150], lags=[0, 0.37])
    modes = mm.mpod(field, [5, 15])
    assert modes.bands[:, 0].tolist() == [0, 0, 5, 5, 15, 15]
    assert modes.amplitudes == pytest.approx(np.repeat([1, 0.5, 0.03], 2) / 2, rel=0.02)


@pytest.mark.parametrize("name", ON_A_CLOCK)
def test_a_long_gap_parts_the_record_and_is_not_filled(record_of, name):
    times = np.delete(EVEN[:300], range(140, 160))
    modes = getattr(mm, name)(record_of(waves, times))
    settings = modes.metadata.settings[name]
    assert (settings["stretches"], settings["filled"]) == (2, 0)
    assert modes.times.tolist() == times.tolist()


@pytest.mark.parametrize(
    ("name", "options", "clocks", "message"),
    [
        *((name, {}, [BURSTS], "into 12, typically of 4.*optimised DMD") for name in ON_A_CLOCK),
        ("spod_towne", {"block_size": 64}, [EVEN[:50]] * 2, "block of 64 needs unbroken"),
        ("spod_sieber", {"filter_length": 64}, [EVEN[:50]] * 2, "of 64 needs unbroken"),
        ("mpod", {"band_edges": 0.5}, [EVEN[:50]] * 2, "edge at 0.5 needs .* of 100"),
        ("dmd", {"delays": 3}, [BURSTS], "needs 5 snapshots in a row"),
        ("dmd", {"rank": 37}, [BURSTS], "allows at most 36"),
        ("dmd", {"variant": "optimised", "rank": 4}, [EVEN[:4]] * 3, "needs 6 snapshots in one"),
        ("spod_towne", {}, [EVEN[:90], 2 * EVEN[:50]], "run 'run 2' has 0.04"),
        ("dmd", {}, [np.sort(np.random.default_rng(0).random(200))], "follow none"),
    ],
)
def test_a_record_that_cannot_support_a_method_is_told_why(
    record_of, name, options, clocks, message
):
    with pytest.raises(mm.InputError, match=message):
        getattr(mm, name)(record_of(waves, *clocks), **options)


@pytest.mark.parametrize("name", ["pod", "dmd", *ON_A_CLOCK])
@pytest.mark.filterwarnings("ignore:Towne's spectrum leaves out")
def test_any_clock_gives_finite_modes_or_a_reason(record_of, name):
    worked = 0
    for seed in range(15):
        random, clocks = np.random.default_rng(seed), []
        for _ in range(random.integers(1, 4)):
            steps = random.geometric(random.choice([1, 0.95, 0.6]), random.integers(1, 60))
            jitter = random.choice([0, 0.05, 0.45]) * random.uniform(-1, 1, len(steps))
            clocks.append((np.cumsum(steps) + jitter) / 50)
        field = record_of(waves, *clocks, noise=0.1, n_points=6)
        try:
            modes = getattr(mm, name)(
                field, **{"variant": "auto"} if name == "dmd" and seed % 5 == 0 else {}
            )
        except mm.InputError:
            continue
        worked += 1
        assert np.abs(modes.reconstruct(field.space.points)).max() < 20
    assert worked > 7
