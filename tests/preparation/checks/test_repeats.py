import numpy as np
import pandas as pd
import pytest

import flawed_records as records
import meshless_modes as mm


@pytest.mark.parametrize("digits", [None, 3, 6])
@pytest.mark.parametrize("ids", ["none", "same", "new"])
def test_each_row_is_kept_once(tracks, as_particles, checked, rng, digits, ids):
    table = records.noisy(tracks, ["u", "v"], 0.05, rng)
    copies = table if digits is None else table.round(dict.fromkeys("xyuv", digits))
    copies = copies.assign(track=copies["track"] + 10**6 * (ids == "new"))
    thrice = pd.concat([copies, table, copies]).sample(frac=1, random_state=rng)
    mended, found = checked(as_particles(thrice.drop(columns="track") if ids == "none" else thrice))
    assert found.keys() == {"repeated_rows"}
    # A few rows are as near to a stranger as to their copy.
    assert len(table) >= mended.counts.sum() >= (0.99 if digits else 1) * len(table)
    if ids != "none":
        assert mended.track_ids.rows.max() < 10**6


def test_one_frame_written_twice_is_found_in_a_long_record(flow, as_particles, checked, rng):
    table = records.scattered(flow, np.arange(200.0), 40, rng)
    again = table[table["t"] == 137].astype(np.float32)
    assert checked(as_particles(pd.concat([table, again])))[1] == {"repeated_rows": 40}


@pytest.mark.parametrize("measured", [True, False])
def test_a_stalled_frame_goes(tracks, checked, worst_error, rng, measured):
    table = records.stalled_frames(tracks, rng)
    particles = mm.read_particles(table if measured else table.drop(columns=["u", "v"]))
    mended, found = checked(particles)
    assert (found, len(mended)) == ({"repeated_snapshots": 3}, 17)
    # A track of two points errs by half a step's acceleration, which is under 8.
    assert worst_error(mended) < (0.08 if not measured else 1e-12)


def test_a_steady_flow_at_fixed_points_has_no_copies(flow, checked, rng):
    points = rng.random((50, 2))
    assert not checked(mm.Particles(range(12), [points] * 12, [flow(points, 0)] * 12))[1]
    starting = [flow(points, at) * max(at - 2, 0) for at in range(12)]
    assert not checked(mm.Particles(range(12), [points] * 12, starting))[1]


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_particles_that_gather_on_a_line_are_no_copies(checked, rng, dim):
    along = rng.random((3, 3000, 1))
    positions = np.sin(along + np.arange(dim))
    assert not checked(mm.Particles(range(3), positions, np.cos(5 * along)))[1]
