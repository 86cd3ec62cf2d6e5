"""Several runs: from a column, from files, from folders and from saved particles."""

import numpy as np
import pandas as pd
import pytest

import meshless_modes as mm
from meshless_modes.exports.text.inspection import describe
from meshless_modes.model.runs import run_slices


@pytest.fixture
def flows(flow_at):
    """Runs of unequal length whose clocks restart, with the same track ids in other places."""
    flows = [flow_at(np.arange(count) / 4) for count in (5, 3, 4)]
    for at, flow in enumerate(flows):
        flow.positions += 1000 * at
    return flows


def tables(flows, clock="t"):
    return [flow.table(clock, "track", *"xyz") for flow in flows]


def check(particles, flows, names):
    runs = particles.metadata.runs
    assert [run.name for run in runs] == names
    ids = []
    for run, segment, flow in zip(runs, run_slices(particles.times, runs), flows, strict=True):
        own = particles.select(segment)
        flow.check(own, times=flow.times + run.shift)
        ids.append(set(own.track_ids.rows))
    assert len(set.union(*ids)) == sum(map(len, ids)) == 21
    assert "missing" not in " ".join(particles.metadata.settings["read"]["notes"])


@pytest.mark.parametrize("names", [["1", "2", "3"], ["low", "high", "B"]])
@pytest.mark.parametrize(("clock", "dt"), [("t", None), ("frame", 0.25)])
def test_a_column(flows, read, names, clock, dt):
    parts = [
        table.assign(Run=name) for table, name in zip(tables(flows, clock), names, strict=True)
    ]
    check(read(pd.concat(parts).sort_values(clock, kind="stable"), dt), flows, names)


def test_files(flows, tmp_path):
    names = ["run1.csv", "run2.csv", "run3.csv"]
    for table, name in zip(tables(flows), names, strict=True):
        table.to_csv(tmp_path / name)
    for source in (tmp_path, tmp_path / "run*", [tmp_path / name for name in names]):
        check(mm.read_particles(source), flows, names)
    merged = mm.read_particles(tmp_path, columns={"run": None, "track": None, "values": "x"})
    assert (merged.counts.tolist(), merged.metadata.runs) == ([21, 21, 21, 14, 7], ())


@pytest.mark.parametrize("pattern", ["run{}/f{}.csv", "run{}_f{}.csv"])
def test_a_file_for_each_frame_of_each_run(flows, tmp_path, pattern):
    for run, table in enumerate(tables(flows, "frame")):
        for frame, rows in table.groupby("frame"):
            path = tmp_path / pattern.format(run, frame)
            path.parent.mkdir(exist_ok=True)
            rows.drop(columns="frame").to_csv(path)
    sources = [sorted(tmp_path.glob("run*")), tmp_path / "run*", sorted(tmp_path.rglob("*.csv"))]
    for source in [*sources, tmp_path / "**" / "*.csv"]:
        check(mm.read_particles(source, 0.25), flows, ["run0", "run1", "run2"])


def test_folders_that_follow_one_another_are_one_run(flow, tmp_path):
    for frame, rows in flow.table("frame", "track", *"xyz").groupby("frame"):
        folder = tmp_path / ("a" if frame < 2 else "b")
        folder.mkdir(exist_ok=True)
        rows.drop(columns="frame").to_csv(folder / f"{frame + 1}.csv")
    particles = mm.read_particles([tmp_path / "a", tmp_path / "b"], 0.25)
    flow.check(particles)
    assert particles.metadata.runs == ()


def test_clocks_that_overlap_without_a_time_in_common(flows, tmp_path):
    for at, flow in enumerate(flows):
        flow.times += 0.01 * at
        tables([flow])[0].to_csv(tmp_path / f"{at}.csv")
    check(mm.read_particles(tmp_path), flows, ["0.csv", "1.csv", "2.csv"])


def test_runs_that_lie_far_apart_keep_their_times(flows, read):
    for at, flow in enumerate(flows):
        flow.times += 100 * at
    particles = read(pd.concat([table.assign(run=at) for at, table in enumerate(tables(flows))]))
    check(particles, flows, ["0", "1", "2"])
    np.testing.assert_array_equal(particles.times, np.concatenate([f.times for f in flows]))


def test_a_snapshot_that_a_restart_repeats_is_dropped(flow, tmp_path, dropped):
    table = flow.table()
    table[:21].to_csv(tmp_path / "part1.csv"), table[14:].to_csv(tmp_path / "part2.csv")
    particles = mm.read_particles(tmp_path)
    flow.check(particles)
    assert dropped(particles) == {"repeated row": 7}


def test_files_that_share_their_one_snapshot_are_merged_on_request(flow, tmp_path):
    for time, rows in flow.table().groupby("t"):
        rows[:3].to_csv(tmp_path / f"{4 * time:.0f}_0.csv")
        rows[3:].to_csv(tmp_path / f"{4 * time:.0f}_1.csv")
    with pytest.raises(mm.InputError, match=r"both hold the snapshot at 0\.25.* run to none"):
        mm.read_particles(tmp_path)
    flow.check(mm.read_particles(tmp_path, columns={"run": None}))


def test_saved_particles(flows, read, tmp_path):
    first, second, third = tables(flows, "frame")
    read(pd.concat([first.assign(run="a"), second.assign(run="b")])).save(tmp_path / "1.h5")
    read(third).save(tmp_path / "2.h5")
    check(mm.read_particles(tmp_path / "*.h5", 0.25), flows, ["1.h5: a", "1.h5: b", "2.h5"])
    read(third, 0.25).save(tmp_path / "2.h5")
    with pytest.raises(mm.InputError, match=r"2\.h5: .* not like those of 1\.h5"):
        mm.read_particles(tmp_path / "*.h5")


def test_inspection_lists_each_run_on_its_own_clock(flows, read):
    particles = read(pd.concat([table.assign(run=at) for at, table in enumerate(tables(flows))]))
    text = describe(particles, mm.Box([-500] * 3, [2500] * 3))
    assert "1: 3 snapshots, 0 to 0.5 [no unit given], step 0.25\n" in text
    assert "uneven" not in text
