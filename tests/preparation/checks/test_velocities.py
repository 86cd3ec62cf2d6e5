"""Velocities against their tracks and their neighbours. All are synthetic."""

import numpy as np
import pytest

import flawed_records as records

UV = ["u", "v"]


@pytest.mark.parametrize(
    "matrix", [[[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, 1], [-1, 0]], [[1, 0], [0, 10]]]
)
def test_signs_axes_and_one_scale_are_put_right(tracks, as_particles, checked, worst_error, matrix):
    tracks[UV] = tracks[UV].to_numpy() @ matrix
    mended, found = checked(as_particles(tracks))
    assert found.keys() == {"miswritten_components"}
    assert worst_error(mended) < 0.01


def test_a_wrong_sign_shows_through_noise_and_outliers(tracks, as_particles, checked, rng):
    table = records.spurious_vectors(records.noisy(tracks, ["x", "y"], 0.002, rng), rng)
    mended, _ = checked(as_particles(table.assign(v=-table["v"])))
    assert np.median(mended.values.rows[:, 1]) == pytest.approx(table["v"].median(), abs=1e-3)
    assert "along axis 1 as -1 times" in str(mended.metadata.settings)


def test_a_common_scale_is_only_doubted(tracks, as_particles, checked):
    tracks[UV] /= 1000
    mended, _ = checked(as_particles(tracks))
    finding = mended.metadata.settings["checks"]["miswritten_components"]
    assert not finding["mended"] and "check dt and units" in finding["message"]
    np.testing.assert_array_equal(mended.values.rows, tracks[UV])
    assert not checked(as_particles(tracks, length_unit="px", value_unit="m/s"))[1]


def test_other_quantities_and_a_moving_frame_are_left_alone(tracks, as_particles, checked):
    assert not checked(as_particles(tracks, "vu", components=("Bx", "By")))[1]
    assert not checked(as_particles(tracks.assign(u=tracks["u"] - 2)))[1]


@pytest.mark.parametrize("end", ["first", "last"])
@pytest.mark.parametrize("kind", ["zero", "copy", "half"])
def test_placeholders_get_their_tracks_velocity(
    tracks, as_particles, checked, worst_error, end, kind
):
    table = tracks[tracks.groupby("track")["t"].transform("size") > 2].copy()
    ends = ~table.duplicated("track", keep=end)
    beside = table.groupby("track")[UV].shift(-1 if end == "first" else 1)
    table.loc[ends, UV] = {"zero": 0.0, "copy": beside, "half": table[UV] / 2}[kind]
    mended, found = checked(as_particles(table))
    assert found == {"placeholders": pytest.approx(ends.sum(), rel=0.1 * (kind == "half"))}
    assert mended.counts.sum() == len(table)
    # A one-sided parabola errs by dt² / 3 times the jerk, which is under 100.
    assert worst_error(mended) < (0.15 if kind == "half" else 0.014)


def test_placeholders_on_noisy_tracks_are_left_out(tracks, as_particles, checked, rng):
    table = records.noisy(tracks, ["x", "y"], 0.003, rng)
    firsts = ~table.duplicated("track")
    table.loc[firsts, UV] = 0.0
    mended, _ = checked(as_particles(table))
    np.testing.assert_array_equal(mended.values.rows, table.loc[~firsts, UV])


@pytest.mark.parametrize("ids", [True, False])
def test_zeros_for_invalid_vectors_go(tracks, as_particles, checked, rng, ids):
    invalid = rng.random(len(tracks)) < 0.05
    tracks.loc[invalid, UV] = 0.0
    mended, _ = checked(as_particles(tracks if ids else tracks.drop(columns="track")))
    assert mended.values.rows.any(axis=1).mean() > 0.999
    assert mended.counts.sum() >= (~invalid).sum()


TRUE_ZEROS = {
    "a start from rest": lambda x, t: t * np.c_[1 + x[:, 1], 0 * x[:, 1]],
    "a front that overtakes fluid at rest": lambda x, t: np.outer(x[:, 0] < 2 * t, [0.5, 0]),
    "a front that stops the fluid": lambda x, t: np.outer(x[:, 0] < 1 - 2 * t, [0.5, 0]),
    "a bed at rest": lambda x, t: np.outer((x[:, 1] - 0.3).clip(0), [1 + t, 0]),
}


@pytest.mark.parametrize("noise", [0, 1e-3])
@pytest.mark.parametrize("name", TRUE_ZEROS)
def test_fluid_at_rest_keeps_its_zeros(as_particles, checked, rng, name, noise):
    table = records.tracked(TRUE_ZEROS[name], np.arange(20) / 50, 200, rng)
    table = records.noisy(table, ["x", "y"], noise, rng)
    assert not checked(as_particles(table))[1]
    assert not checked(as_particles(table.drop(columns="track")))[1]


@pytest.mark.parametrize("wall", ["edge", "posts"])
def test_a_wall_keeps_its_zeros(tracks, as_particles, checked, rng, wall):
    on_wall = tracks.index % 150 < 8
    tracks.loc[on_wall, [*UV, "y", "track"]] = [0, 0, 0, -1]
    if wall == "posts":
        tracks.loc[on_wall, ["x", "y"]] = np.tile(rng.uniform(0.2, 0.8, (8, 2)), (20, 1))
    assert not checked(as_particles(tracks))[1]


def test_differences_taken_across_tracks_are_replaced(tracks, as_particles, checked, worst_error):
    table = tracks.sort_values(["track", "t"])
    firsts = ~table.duplicated("track")
    table.loc[firsts, UV] = 50 * table[["x", "y"]].diff().fillna(1)[firsts].to_numpy()
    # A track of two points errs by half a step's acceleration, which is under 8.
    assert worst_error(checked(as_particles(table))[0]) < 0.08


def test_a_sign_that_changes_is_only_warned_of(tracks, as_particles, checked):
    tracks.loc[tracks["t"] > 0.19, "v"] *= -1
    mended, _ = checked(as_particles(tracks, components=("u", "v")))
    assert "with v in one part" in str(mended.metadata.settings)
    np.testing.assert_array_equal(mended.values.rows, tracks[UV])


@pytest.mark.parametrize(("factor", "n_kept"), [(0, 19), (1000, 20)])
def test_a_blank_snapshot_goes_and_a_huge_one_is_told(
    tracks, as_particles, checked, factor, n_kept
):
    tracks.loc[tracks["t"] == 0.2, UV] *= factor
    mended, found = checked(as_particles(tracks.drop(columns="track")))
    assert (found, len(mended)) == ({"lone_snapshots": 1}, n_kept)


@pytest.mark.parametrize("period", [6, 8, 16])
def test_a_standing_wave_may_pass_through_zero(flow, as_particles, checked, rng, period):
    def standing(points, time):
        return flow(points, 0) * np.sin(2 * np.pi * time / period).round(9)

    assert not checked(as_particles(records.scattered(standing, np.arange(1.0, 25), 60, rng)))[1]
