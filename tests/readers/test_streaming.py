"""A record read in blocks and windows is the one read whole. All tracks here are synthetic."""

import gzip
import os

import numpy as np
import pandas as pd
import pytest

import meshless_modes as mm
from meshless_modes.readers.assembly import windows
from meshless_modes.readers.formats import parquet, table
from meshless_modes.readers.text import decoding
from meshless_modes.support import checkpoints

N_T, N_TRACKS = 40, 300


@pytest.fixture(scope="module")
def rows():
    """Tracks that cross a periodic box, with a lost frame, lost rows and rows that are no data."""
    random = np.random.default_rng(0)
    frame, track = (grid.ravel() for grid in np.meshgrid(range(N_T), range(N_TRACKS)))
    start, speed = random.random((N_TRACKS, 3)), random.uniform(0.01, 0.03, (N_TRACKS, 3))
    moved = (start[track] + speed[track] * frame[:, None]) % 1
    found = pd.DataFrame(np.c_[moved, speed[track]], columns=list("xyzuvw"))
    found = found.assign(frame=frame, track=track)[
        (frame != 17) & (random.random(len(frame)) > 0.03)
    ]
    found.iloc[::97, 0] = np.nan
    found.iloc[5::301, 6] = np.nan
    return pd.concat([found, found.iloc[[4001]]], ignore_index=True)


@pytest.fixture
def in_pieces(monkeypatch):
    def shrink(size=1):
        monkeypatch.setattr(decoding, "BLOCK_BYTES", 30_000 * size)
        monkeypatch.setattr(decoding, "HEAD_BYTES", 2**14)
        monkeypatch.setattr(parquet, "BLOCK_ROWS", 700 * size)
        monkeypatch.setattr(windows, "WINDOW_ROWS", 500 * size)
        monkeypatch.setattr(windows, "FEWEST_SNAPSHOTS", 1)
        monkeypatch.setattr(windows, "SAMPLE_ROWS", 6000)
        monkeypatch.setattr(checkpoints, "PIECE_BYTES", 50_000 * size)
        monkeypatch.setattr(checkpoints, "LAZY_BYTES", 0)

    return shrink


def as_csv(rows, folder):
    rows.to_csv(folder / "all.csv", index=False)
    return folder / "all.csv"


def as_gzip_with_decimal_commas(rows, folder):
    content = rows.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
    (folder / "all.csv.gz").write_bytes(gzip.compress(content.encode()))
    return folder / "all.csv.gz"


def as_parquet(rows, folder):
    rows.to_parquet(folder / "all.parquet")
    return folder / "all.parquet"


def as_frames(rows, folder):
    (folder / "frames").mkdir()
    for frame, part in rows.groupby("frame"):
        part.drop(columns="frame").to_csv(folder / f"frames/f{frame:03.0f}.csv", index=False)
    return folder / "frames"


def as_tecplot(rows, folder):
    lines = ["VARIABLES = " + " ".join(f'"{name}"' for name in rows if name != "frame") + "\n"]
    for frame, part in rows.groupby("frame"):
        lines.append(f'ZONE T="Snapshot {frame:.0f}", I={len(part)}\n')
        lines.append(
            part.drop(columns="frame").to_csv(sep=" ", index=False, header=False, na_rep="nan")
        )
    (folder / "all.dat").write_text("".join(lines))
    return folder / "all.dat"


def assert_same(ours, theirs, tolerance=0):
    np.testing.assert_array_equal(ours.times, theirs.times)
    np.testing.assert_array_equal(ours.counts, theirs.counts)
    np.testing.assert_array_equal(ours.positions.rows[:], theirs.positions.rows[:])
    np.testing.assert_array_equal(ours.track_ids.rows[:], theirs.track_ids.rows[:])
    np.testing.assert_allclose(ours.values.rows[:], theirs.values.rows[:], 0, tolerance)


@pytest.mark.parametrize("velocities", [True, False])
@pytest.mark.parametrize(
    "write", [as_csv, as_gzip_with_decimal_commas, as_parquet, as_frames, as_tecplot]
)
def test_pieces_and_cores_change_nothing(rows, write, velocities, tmp_path, in_pieces, monkeypatch):
    source = write(rows if velocities else rows.drop(columns=list("uvw")), tmp_path)
    whole = mm.read_particles(source, 1)
    facts = whole.metadata.settings["read"]
    assert facts["unwrapped"] > 400
    assert facts["dropped"]["repeated row"] == 1
    np.testing.assert_allclose(np.median(whole.values.rows, axis=0), 0.02, atol=0.002)

    in_pieces()
    small = mm.read_particles(source, 1, store=tmp_path / "store")
    assert not isinstance(small.values.rows, np.ndarray)
    # The period of the box comes from a sample of the jumps, which is exact to round-off here.
    assert_same(small, whole, 1e-12)
    assert small.metadata == whole.metadata
    in_pieces(3)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert_same(mm.read_particles(source, 1), small)


def test_a_fault_far_into_a_file_is_named_by_its_line(rows, tmp_path, in_pieces):
    in_pieces()
    lines = as_csv(rows, tmp_path).read_text().splitlines()
    lines[9000] = "0.5,oops" + ",1" * 6
    (tmp_path / "all.csv").write_text("\n".join(lines))
    with pytest.raises(mm.InputError, match=r"all.csv, line 9001: 'oops' under 'y'"):
        mm.read_particles(tmp_path / "all.csv", store=tmp_path / "store")
    assert not list((tmp_path / "store").rglob("*.npy"))


@pytest.mark.parametrize("named", [slice(0, 3000), slice(9000, None)])
def test_names_and_numbers_in_one_column_of_ids_stay_apart(rows, named, tmp_path, in_pieces):
    in_pieces()
    ids = rows["track"].astype(str).to_numpy(object)
    ids[named] = "p" + ids[named]
    particles = mm.read_particles(as_csv(rows.assign(track=ids).dropna(), tmp_path))
    assert len(np.unique(particles.track_ids.rows)) == len(set(ids))


def test_an_id_that_clashes_once_is_no_track_anywhere(rows, tmp_path, in_pieces):
    in_pieces()
    twin = rows.dropna().query("track == 7 and frame > 35").iloc[[0]].assign(y=0.5)
    particles = mm.read_particles(as_csv(pd.concat([rows, twin]), tmp_path))
    assert 7 not in particles.track_ids.rows
    assert "'track' is 7 for two particles" in " ".join(
        particles.metadata.settings["read"]["notes"]
    )


@pytest.fixture
def opened(monkeypatch):
    """The names of the text files that are parsed."""
    names, parser = [], table._parser
    monkeypatch.setattr(
        table, "_parser", lambda path, *rest: names.append(path.name) or parser(path, *rest)
    )
    return names


@pytest.mark.parametrize(("velocities", "n_files"), [(True, 5), (False, 13)])
def test_some_snapshots_come_from_their_own_files(rows, velocities, n_files, tmp_path, opened):
    source = as_frames(rows if velocities else rows.drop(columns=list("uvw")), tmp_path)
    some = mm.read_particles(source, snapshots=slice(24, 29))
    assert len(set(opened)) == n_files
    assert_same(some, mm.read_particles(source).select(slice(24, 29)), 1e-12)


def test_an_empty_frame_is_not_counted_among_the_snapshots(rows, tmp_path):
    source = as_frames(rows, tmp_path)
    (source / "f002.csv").write_text("x,y,z,u,v,w,track\n")
    np.testing.assert_array_equal(mm.read_particles(source, snapshots=slice(4, 6)).times, [5, 6])
    with pytest.raises(mm.InputError, match="must lie within 0:38"):
        mm.read_particles(source, snapshots=slice(30, 39))


def test_a_store_is_taken_again_only_for_the_same_files_and_options(rows, tmp_path, opened):
    source, folder = as_csv(rows, tmp_path), tmp_path / "store"
    first = mm.read_particles(source, 1, store=folder)
    assert_same(mm.read_particles(source, 1, store=folder), first)
    assert len(opened) == 1
    assert mm.read_particles(source, 2, store=folder).times[1] == 2
    os.utime(source, ns=(0, 0))
    mm.read_particles(source, 2, store=folder)
    assert len(opened) == 3


def test_a_store_never_clears_a_folder_of_the_users(rows, tmp_path):
    (tmp_path / "read").mkdir()
    (tmp_path / "read/thesis.tex").touch()
    with pytest.raises(mm.InputError, match="holds other files"):
        mm.read_particles(as_csv(rows, tmp_path), store=tmp_path)
    assert (tmp_path / "read/thesis.tex").exists()


def test_a_disk_that_is_too_small_is_found_at_the_first_file(rows, tmp_path, monkeypatch, opened):
    source = as_frames(rows, tmp_path)
    monkeypatch.setattr(checkpoints, "disk_usage", lambda _: pd.Series({"free": 1e6}))
    with pytest.raises(mm.InputError, match=r"rows of .*f000.csv needs about .* GB of disk"):
        mm.read_particles(source, store=tmp_path / "store")
    assert len(opened) < N_T


def test_data_in_memory_goes_to_its_store(rows, tmp_path, in_pieces):
    in_pieces()
    stored = mm.read_particles(rows, 1, store=tmp_path)
    assert not isinstance(stored.values.rows, np.ndarray)
    assert_same(stored, mm.read_particles(rows, 1))
    changed = rows.assign(u=rows["u"].mask(rows.index == 5000, 7.0))
    assert mm.read_particles(changed, 1, store=tmp_path).values.rows[:].max() == 7
