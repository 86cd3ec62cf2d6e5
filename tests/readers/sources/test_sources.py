"""Folders, patterns, the order of frames, stray files and the limits of size."""

import h5py
import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.readers.raw import limits, series
from meshless_modes.readers.read import source_files

NUMBERS = [8, 9, 10, 11, 12]


@pytest.fixture
def write_frames(flow, tmp_path):
    def write(pattern="cam2_{}.csv", numbers=NUMBERS, columns="xyzuvw"):
        paths = [tmp_path / pattern.format(number) for number in numbers]
        for path, (_, rows) in zip(
            paths, flow.table(*"txyzuvw", "track").groupby("t"), strict=True
        ):
            path.parent.mkdir(exist_ok=True)
            rows[list(columns)].to_csv(path, index=False)
        return paths

    return write


@pytest.mark.parametrize("pattern", ["cam2_{}.csv", "a_{}_v2.txt", "b.{}", "run [1]/{}.csv"])
def test_frames_sort_by_number(flow, write_frames, pattern):
    paths = write_frames(pattern)
    for source in (paths[0].parent, f"{paths[0].parent}/*", sorted(paths)):
        assert source_files(source) == paths
        flow.check(mm.read_particles(source), times=NUMBERS)


def test_numbers_in_the_names_of_folders(flow, write_frames, tmp_path):
    write_frames("step{}/particles.csv")
    flow.check(mm.read_particles(tmp_path / "*" / "particles.csv"), times=NUMBERS)


def test_times_in_names(flow, write_frames, tmp_path):
    write_frames("flow_t{:g}.csv", flow.times)
    flow.check(mm.read_particles(tmp_path))


def test_decimals_in_names_are_not_frame_numbers(write_frames, tmp_path):
    write_frames("flow_{:g}.csv", [0.1, 0.15, 0.2, 0.25, 0.3])
    with pytest.raises(mm.InputError, match="no one number in their names"):
        mm.read_particles(tmp_path)


def test_times_in_the_files_outweigh_their_names(flow, write_frames, tmp_path):
    write_frames(numbers=[5, 3, 4, 2, 1], columns="txyzuvw")
    flow.check(mm.read_particles(tmp_path))


def test_time_above_the_header(flow, write_frames, tmp_path):
    for path, time in zip(write_frames(), flow.times, strict=True):
        path.write_text(f"# time = {1000 * time} ms\n{path.read_text()}")
    flow.check(mm.read_particles(tmp_path))
    flow.check(mm.read_particles(tmp_path, columns={"time": None}), times=NUMBERS)


def test_stray_files_are_reported(flow, write_frames, tmp_path, notes):
    paths = write_frames()
    (tmp_path / "cam2_9 - Copy.csv").write_bytes(paths[1].read_bytes())
    (tmp_path / "notes.txt").write_text("Run 7\n500 3\n")
    (tmp_path / ".DS_Store").write_bytes(b"\0\0\0\1Bud1")
    (tmp_path / "old.h5").write_bytes(b"\x89HDF\r\n\x1a\n")
    (tmp_path / "plots").mkdir()
    particles = mm.read_particles(tmp_path)
    flow.check(particles, times=NUMBERS)
    assert "4 other files: .DS_Store, cam2_9 - Copy.csv, notes.txt, old.h5" in notes(particles)
    assert particles.metadata.settings["read"]["files"] == 5


def test_a_saved_result_is_a_stray(flow, tmp_path):
    mm.Box([0, 0], [1, 1]).save(tmp_path / "domain.h5")
    flow.table().to_csv(tmp_path / "run.csv")
    flow.check(mm.read_particles(tmp_path))
    with pytest.raises(mm.InputError, match="kind 'box', and holds no particles"):
        mm.read_particles(tmp_path / "domain.h5")


def test_two_series_are_ambiguous(flow, write_frames, tmp_path):
    write_frames("left_{}.csv"), write_frames("right_{}.csv")
    with pytest.raises(mm.InputError, match=r"more than one set.*left_10.csv.*right_10.csv"):
        mm.read_particles(tmp_path)
    flow.check(mm.read_particles(tmp_path / "left*"), times=NUMBERS)


def test_long_files_join_unless_they_overlap(flow, tmp_path):
    table = flow.table("t", "track", *"xyz")
    table[:14].to_csv(tmp_path / "part1.csv"), table[14:].to_csv(tmp_path / "part2.csv")
    flow.check(mm.read_particles(tmp_path))
    table.to_csv(tmp_path / "part1.csv")
    with pytest.raises(mm.InputError, match=r"part1\.csv and part2\.csv both hold 3 snapshots"):
        mm.read_particles(tmp_path)


@pytest.mark.parametrize("content", ["", "track,x,y,z\n", None])
def test_empty_and_missing_frames_leave_a_gap(flow, write_frames, tmp_path, notes, content):
    hole = write_frames(columns=["track", *"xyz"])[2]
    hole.unlink() if content is None else hole.write_text(content)
    particles = mm.read_particles(tmp_path)
    np.testing.assert_array_equal(particles.times, [8, 9, 11, 12])
    np.testing.assert_allclose(particles.values[1], flow.positions[1] - flow.positions[0])
    assert ("1 gap: 9 to 11" if content is None else "without particles, at 10") in notes(particles)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y,z,u,v,w\n1,2,3,4,5,6\n1,2", "line 3"),
        ("x,y,u,v\n1,2,3,4\n", "not those of cam2_8.csv"),
        ("x [m],y,z,u,v,w\n1,2,3,4,5,6\n", "not those of cam2_8.csv"),
        ("Export failed", "no table"),
    ],
)
@pytest.mark.parametrize("at", [1, 4])
def test_a_bad_frame_is_an_error_and_not_a_stray(write_frames, tmp_path, content, message, at):
    path = write_frames()[at]
    path.write_text(content)
    with pytest.raises(mm.InputError, match=f"{path.name}.*{message}"):
        mm.read_particles(tmp_path)


def test_nothing_to_read(tmp_path):
    for source, message in [
        (tmp_path, "holds no files"),
        (tmp_path / "no" / "run.csv", "no such file"),
        (tmp_path / "*.csv", "no such file"),
        ("", "no such file"),
        ([], "source must be"),
        (None, "source must be"),
    ]:
        with pytest.raises(mm.InputError, match=message):
            mm.read_particles(source)
    (tmp_path / "notes.txt").write_text("nothing")
    with pytest.raises(mm.InputError, match=r"no particle files among notes\.txt"):
        mm.read_particles(tmp_path)
    with pytest.raises(mm.InputError, match="format must be one of"):
        mm.read_particles(tmp_path, format="excel")


def test_limits_on_text(read, flow, tmp_path, monkeypatch):
    with pytest.raises(mm.InputError, match="line 1: is longer than the limit"):
        read("1," * limits.HEAD_BYTES)
    with pytest.raises(mm.InputError, match="3002 columns, and the limit is 2000"):
        read("x,y" + ",a" * 3000 + "\n1,2" + ",3" * 3000)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 100)
    with pytest.raises(mm.InputError, match="the limit for one file"):
        read(flow.table())


def test_limits_on_a_series_apply_at_its_first_file(write_frames, tmp_path, monkeypatch):
    write_frames()
    monkeypatch.setattr(limits, "MAX_ROWS", 20)
    with pytest.raises(mm.InputError, match=r"cam2_8\.csv: the record holds about"):
        mm.read_particles(tmp_path)
    monkeypatch.setattr(series, "MAX_FILES", 4)
    with pytest.raises(mm.InputError, match="more than the limit of 4 files"):
        mm.read_particles(tmp_path)


def test_a_small_file_that_declares_huge_arrays(tmp_path):
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        for name in "xyuv":
            file.create_dataset(name, (10**12,), np.float64, chunks=(1000,))
    with pytest.raises(mm.InputError, match=r"huge\.h5: holds 8000 GB"):
        mm.read_particles(tmp_path / "huge.h5")
