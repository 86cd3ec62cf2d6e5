"""Stamps that are rounded, late or each track's own. All tracks here are synthetic."""

import numpy as np
import pandas as pd
import pytest

import meshless_modes as mm

N = 40


def circling(times, rate):
    """Particles that go round once in 50 frames at this `rate`. times: (n_t,) or (n_t, N)."""
    rng = np.random.default_rng(0)
    times = np.broadcast_to(np.reshape(times, (len(times), -1)), (len(times), N))
    omega = 2 * np.pi * rate / 50
    turn = 0.3 * np.exp(1j * (omega * times + rng.uniform(0, 7, N)))
    where, speed = rng.uniform(0, 5, (N, 2)) @ [1, 1j] + turn, 1j * omega * turn
    frame, track = np.indices(times.shape)
    columns = {"t": times, "frame": frame, "track": track, "x": where.real, "y": where.imag}
    columns |= {"u": speed.real, "v": speed.imag}
    return pd.DataFrame({name: column.ravel() for name, column in columns.items()})


def read(table, *columns):
    return mm.read_particles(table[["t", *columns, "x", "y"]].rename(columns={"t": "t [s]"}))


def speed_error(particles, rate):
    return np.abs(np.linalg.norm(particles.values.rows, axis=1) / (0.012 * np.pi * rate) - 1).max()


@pytest.mark.parametrize(
    "columns", [["track"], ["track", "frame"], ["u", "v"], ["frame", "u", "v"]]
)
@pytest.mark.parametrize("rate", [29.97, 120, 300])
@pytest.mark.parametrize("flaws", ["", "lost", "lost and late"])
def test_rounded_times_are_put_on_their_clock(notes, columns, rate, flaws):
    rng, frames = np.random.default_rng(1), np.arange(80)
    frames = np.delete(frames, [20, 41, 42, 43, 60] if flaws else [])
    table = circling(frames / rate, rate).assign(frame=frames.repeat(N))
    table["t"] += rng.uniform(0, 0.06 / rate if "late" in flaws else 0, len(frames)).repeat(N)
    particles = read(table.round({"t": 3}), *columns)
    np.testing.assert_allclose(np.diff(particles.times) * rate, np.diff(frames), rtol=3e-3)
    assert speed_error(particles, rate) < 0.01  # A parabola at the end of a track is 0.5% off.
    assert "put on an even clock" in notes(particles)


@pytest.mark.parametrize(("rate", "columns"), [(750, []), (750, ["frame"]), (2400, ["frame"])])
def test_times_that_are_rounded_to_most_of_a_step(rate, columns):
    particles = read(circling(np.arange(90) / rate, rate).round({"t": 3}), "track", *columns)
    np.testing.assert_allclose(np.diff(particles.times) * rate, np.ones(89), rtol=5e-3)


@pytest.mark.parametrize("stamped", ["{:.4g}".format, np.float32])
def test_times_with_few_digits(stamped):
    table = circling(900 + np.arange(200) * 7.77, 1 / 7.77)
    particles = read(table.assign(t=[float(stamped(t)) for t in table["t"]]), "u", "v")
    np.testing.assert_allclose(np.diff(particles.times), 7.77, rtol=1e-4)
    assert np.ptp(np.diff(particles.times)) < 1e-9


@pytest.mark.parametrize("jitter", [0.005, 0.04, 0.25])
@pytest.mark.parametrize("columns", [["track"], ["track", "frame", "u", "v"]])
def test_the_tracks_tell_whether_the_clock_or_its_stamps_jitter(jitter, columns):
    even = np.arange(40) / 100
    uneven = even + np.random.default_rng(2).uniform(-jitter, jitter, 40) / 100
    np.testing.assert_array_equal(read(circling(uneven, 100), *columns).times, uneven)
    particles = read(circling(even, 100).assign(t=uneven.repeat(N)), *columns)
    np.testing.assert_allclose(np.diff(particles.times), 0.01, rtol=jitter / 20)


UNEVEN = {
    "wandering": np.cumsum(np.random.default_rng(3).uniform(0.5, 1.5, 40)).round(3),
    "slowing": np.cumsum(1.01 ** np.arange(40)),
    "a lost frame": np.delete(np.arange(40), 17) / 10,
    "a pause": np.r_[np.arange(20), 500.3 + np.arange(20)],
    "two pulses": (np.arange(20)[:, None] + [0, 0.03]).ravel(),
    "close pulses": (np.arange(20)[:, None] + [0, 0.001]).ravel(),
    "bursts": (100 * np.arange(6)[:, None] + np.arange(7)).ravel(),
    "a last output": np.append(np.arange(30), 29.01),
}


@pytest.mark.parametrize(
    "columns", [["track"], ["track", "frame"], ["u", "v"], ["frame", "u", "v"]]
)
@pytest.mark.parametrize("clock", UNEVEN)
def test_times_that_are_truly_uneven_are_left_alone(clock, columns):
    particles = read(circling(UNEVEN[clock], 1), *columns)
    np.testing.assert_array_equal(particles.times, UNEVEN[clock][: len(particles)])
    assert len(particles) == len(UNEVEN[clock])


def test_particles_that_are_seen_at_random_ticks_keep_those():
    table = circling(np.arange(60) / 8, 8).sample(frac=0.15, random_state=0)
    np.testing.assert_array_equal(read(table, "track", "u", "v").times, np.unique(table["t"]))


@pytest.mark.parametrize("columns", [["track"], ["track", "frame"], ["u", "v"]])
@pytest.mark.parametrize("lags", [np.arange(4.0), np.linspace(0, 200, 9999)])
def test_rows_that_are_stamped_late(notes, columns, lags):
    table = circling(3600 * np.delete(np.arange(25), 9), 1 / 3600).eval("frame = t // 3600")
    table["t"] += np.random.default_rng(4).choice(lags, len(table))
    particles = read(table, *columns)
    assert particles.counts.tolist() == [N] * 24
    np.testing.assert_allclose(particles.times, 3600 * np.delete(np.arange(25), 9), atol=20)
    assert speed_error(particles, 1 / 3600) < 0.01
    assert "stamped late" in notes(particles)


@pytest.mark.parametrize(
    "offsets", [np.linspace(0, 0.3, N), np.arange(N) / N, np.arange(N) % 2 / 2]
)
def test_tracks_on_clocks_of_their_own(notes, dropped, offsets):
    particles = read(circling(np.arange(24)[:, None] + offsets, 1), "track")
    assert (particles.counts.tolist(), dropped(particles)) == ([N] * 24, {})
    np.testing.assert_allclose(np.diff(particles.times), 1)
    assert speed_error(particles, 1) < 0.01
    assert "clocks of their own" in notes(particles)


@pytest.mark.parametrize("seed", range(3))
def test_clocks_of_any_rate_and_start_lose_no_rows(dropped, seed):
    rng = np.random.default_rng(seed)
    steps = rng.choice([0.5, 1, 1.3, 3], N) * rng.uniform(0.7, 1.3, (24, N))
    particles = read(circling(rng.uniform(0, 30, N) + steps.cumsum(axis=0), 0.3), "track")
    assert (particles.counts.sum(), dropped(particles)) == (24 * N, {})
    assert speed_error(particles, 0.3) < 0.02
    assert all(len(set(ids[ids >= 0])) == (ids >= 0).sum() for ids in particles.track_ids)


def test_jitter_that_no_track_can_settle_is_left_to_dt(notes):
    table = circling(np.arange(40) / 100 + np.random.default_rng(5).uniform(0, 3e-3, 40), 100)
    assert "If the clock was even, give dt" in notes(read(table, "u", "v"))
    np.testing.assert_allclose(
        np.diff(mm.read_particles(table.drop(columns="track"), 0.01).times), 0.01
    )


def test_tracks_that_each_count_their_own_frames():
    table = circling(np.arange(10.0)[:, None] + np.arange(N) % 7, 1)
    particles = read(table, "track", "frame")
    assert particles.counts.tolist() == table.groupby("t").size().tolist()
    with pytest.raises(mm.InputError, match="does not increase from frame 0 to frame 1"):
        read(table, "frame", "u", "v")


def test_a_row_that_is_written_again_under_a_later_stamp_is_no_second_pulse(dropped):
    table = pd.concat([circling(0.03 * np.arange(24), 1 / 0.03)] * 3)
    table["t"] += 1e-5 * np.random.default_rng(6).integers(3, size=len(table))
    particles = read(table, "track")
    assert (len(particles), dropped(particles)) == (24, {"repeated row": 48 * N})
    assert speed_error(particles, 1 / 0.03) < 0.01


@pytest.mark.parametrize("is_true", [True, False])
def test_a_flow_that_pulsates_hides_no_jitter(is_true):
    even = np.arange(40) / 100
    uneven = even + np.random.default_rng(7).uniform(0, 3e-4, 40)
    taken = uneven if is_true else even
    table = circling(taken + 0.02 * np.sin(30 * taken), 100).assign(t=uneven.repeat(N))
    np.testing.assert_allclose(np.diff(read(table, "track").times), np.diff(taken), rtol=1e-3)


def test_rounding_that_no_one_clock_explains_is_a_warning():
    times = np.r_[np.arange(30), 45.5 + np.arange(30), 90.3 + np.arange(30)] / 300
    exact = circling(times, 300)
    for table, is_warned in [(exact, False), (exact.round({"t": 3}), True)]:
        warnings = read(table, "track", "frame").metadata.settings["read"]["warnings"]
        assert ("no one even clock fits" in " ".join(warnings)) == is_warned
