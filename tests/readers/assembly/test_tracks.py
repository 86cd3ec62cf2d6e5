"""Velocities by differencing along tracks."""

import numpy as np
import pandas as pd
import pytest

import meshless_modes as mm


def test_parabolas_are_exact_for_uneven_steps(flow_at, read, rng):
    flow = flow_at(np.cumsum(rng.uniform(0.1, 0.16, 12)))
    flow.check(read(flow.table("t", "track", *"xyz").sort_values("track", kind="stable")))


@pytest.mark.parametrize("clock", ["frame", "t", "both"])
@pytest.mark.parametrize("seed", range(4))
def test_each_unbroken_piece_equals_numpys_gradient(read, dropped, clock, seed):
    rng = np.random.default_rng(seed)
    frames, ids = (grid.ravel() for grid in np.mgrid[:30, :12])
    table = pd.DataFrame({"frame": frames, "t": frames / 8, "track": ids})
    table["x"], table["y"] = 50 * ids + rng.normal(size=360), rng.normal(size=360)
    table = table[(rng.random(360) < 0.8) & ~np.isin(frames, [7, 9, 11, 20, 21])].copy()
    table.loc[rng.random(len(table)) < 0.05, "y"] = np.nan

    expected = {}
    for track, rows in table.dropna().groupby("track"):
        for _, piece in rows.groupby(rows["frame"] - np.arange(len(rows))):
            if len(piece) > 1:
                order = min(len(piece) - 1, 2)
                slopes = np.gradient(piece[["x", "y"]].to_numpy(), 1 / 8, axis=0, edge_order=order)
                expected |= {(t, track): v for t, v in zip(piece["t"], slopes, strict=True)}

    unused = {"frame": ["t"], "t": ["frame"], "both": []}[clock]
    shuffled = table.drop(columns=unused).sample(frac=1, random_state=seed)
    particles = read(shuffled, 1 / 8 if clock == "frame" else None)
    keys = list(
        zip(particles.times.repeat(particles.counts), particles.track_ids.rows, strict=True)
    )
    assert sorted(keys) == sorted(expected)
    np.testing.assert_allclose(particles.values.rows, [expected[key] for key in keys], atol=1e-9)
    assert sum(dropped(particles).values()) == len(table) - len(expected)


def test_a_steady_stride_is_no_gap(flow, read, notes):
    table = flow.table("frame", "track", *"xyz")
    particles = read(table.assign(frame=10 * table["frame"]), 0.025)
    flow.check(particles, times=np.arange(5) / 4)
    assert "go up by 10" in notes(particles)


def test_track_names_and_unlinked_rows(flow, read, dropped):
    table = flow.table("t", "track", *"xyz")
    flow.check(read(table.assign(track="p" + table["track"].astype(str))))
    for none in (-1, np.nan):
        particles = read(table.assign(track=table["track"].mask(table["track"] < 2, none)))
        assert dropped(particles) == {"no neighbour on a track": 10}


def test_repeated_rows_are_dropped(flow, read, dropped):
    table = flow.table("t", "track", *"xyz")
    particles = read(pd.concat([table, table[7:10]]))
    flow.check(particles)
    assert dropped(particles) == {"repeated row": 3}


def test_one_id_in_two_places(flow, read):
    table = flow.table("track", *"txyzuvw").replace({"track": {1: 0}})
    np.testing.assert_array_equal(read(table).track_ids[0], [-1, -1, 2, 3, 4, 5, 6])
    with pytest.raises(mm.InputError, match=r"'track' is 0 for two particles at time 0\.25"):
        read(table.drop(columns=list("uvw")))


def test_ids_that_only_count_rows_give_no_velocities(flow_at, read, rng):
    table = flow_at(np.arange(5) / 4, n=50).table("t", "track", *"xyz")
    with pytest.raises(mm.InputError, match="no 'track' is in two successive frames"):
        read(table.assign(track=np.arange(250)))
    with pytest.raises(mm.InputError, match="'track' does not follow particles"):
        read(table.assign(track=np.concatenate([rng.permutation(50) for _ in range(5)])))


def test_the_record_says_whether_its_values_are_differences(tmp_path):
    path = tmp_path / "tracks.csv"
    path.write_text("track,frame,x,y,a,b\n1,0,0,0,1,2\n1,1,1,2,1,2\n")

    def differenced(source, **columns):
        return mm.read_particles(source, columns=columns).metadata.settings["read"]["differenced"]

    mm.read_particles(path).save(tmp_path / "saved.h5")
    assert differenced(path) is differenced(tmp_path / "saved.h5") is True
    assert differenced(path, u="a", v="b") is differenced(path, values="a") is False
