"""Other people's files, against their raw rows as parsed here by other means."""

import csv
import re

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import meshless_modes as mm

DT = 1 / 500


@pytest.fixture
def folder(real_data):
    return real_data / "particles"


def raw_rows(path, skip=0):
    rows = [line.split() for line in path.read_text().splitlines()[skip:]]
    return np.array(rows, float)


def check_differences(particles, ids, frames, positions):
    """Each track of these files is unbroken, so NumPy's gradient applies to it whole."""
    times = particles.times.repeat(particles.counts)
    for track in set(ids) - {-1}:
        order = np.argsort(frames[ids == track])
        path, ours = positions[ids == track][order], particles.track_ids.rows == track
        if len(path) == 1:
            assert not ours.any()
            continue
        assert_array_equal(times[ours], frames[ids == track][order])
        assert_allclose(particles.positions.rows[ours], path, 1e-14)
        slopes = np.gradient(path, axis=0, edge_order=min(len(path) - 1, 2))
        assert_allclose(particles.values.rows[ours], slopes, atol=1e-10)


def test_ptv_is(folder, dropped):
    particles = mm.read_particles(folder / "openptv_ptv_is", DT)
    frames = [raw_rows(folder / f"openptv_ptv_is/ptv_is.{n}", 1) for n in range(10001, 10201)]
    assert_allclose(particles.times, np.arange(10001, 10201) * DT)
    assert particles.counts.sum() + sum(dropped(particles).values()) == sum(map(len, frames))
    for at in range(1, 199):
        rows = frames[at][(frames[at][:, :2] >= 0).any(axis=1)]
        assert_allclose(particles.positions[at], rows[:, 2:], 1e-14)
        inner = (rows[:, :2] >= 0).all(axis=1)
        back, ahead = rows[inner, :2].astype(int).T
        central = (frames[at + 1][ahead, 2:] - frames[at - 1][back, 2:]) / (2 * DT)
        assert_allclose(particles.values[at][inner], central, atol=1e-6)


def test_xuap(folder, dropped, notes):
    particles = mm.read_particles(folder / "openptv_xuap")
    frames = {n: raw_rows(folder / f"openptv_xuap/xuap.{n}") for n in range(10001, 10201)}
    rows = np.concatenate(list(frames.values()))
    good = rows[:, 14] == 1
    assert particles.times.tolist() == [n for n, frame in frames.items() if frame[:, 14].any()]
    assert_allclose(particles.positions.rows, rows[good, 5:8], 1e-14)
    assert_allclose(particles.values.rows, rows[good, 8:11], 1e-14)
    assert dropped(particles) == {"flagged invalid": (~good).sum()}
    # Only the right links can give back the camera's 500 frames a second.
    assert "dt is 0.002." in notes(particles)


def test_flowtracks(folder, dropped):
    particles = mm.read_particles(folder / "flowtracks", DT)
    with h5py.File(folder / "flowtracks/particles.h5") as file:
        rows = file["particles"][:]
    kept = np.array(sorted((r for r in rows if any(r["velocity"])), key=lambda row: row["time"]))
    assert_allclose(particles.times.repeat(particles.counts), kept["time"] * DT)
    assert_array_equal(particles.positions.rows, kept["pos"])
    assert_array_equal(particles.values.rows, kept["velocity"])
    assert_array_equal(particles.track_ids.rows, kept["trajid"])
    assert sum(dropped(particles).values()) == len(rows) - len(kept)


def test_myptv_raw(folder, dropped):
    particles = mm.read_particles(folder / "myptv/trajectories")
    rows = raw_rows(folder / "myptv/trajectories")
    check_differences(particles, rows[:, 0], rows[:, -1], rows[:, 1:4])
    assert dropped(particles) == {"no neighbour on a track": (rows[:, 0] == -1).sum()}


def test_myptv_smoothed(folder):
    particles = mm.read_particles(folder / "myptv/smoothed_trajectories", 0.1)
    rows = raw_rows(folder / "myptv/smoothed_trajectories")
    rows = np.array(sorted((row for row in rows if row[0] != -1), key=lambda row: row[-1]))
    assert_allclose(particles.times.repeat(particles.counts), rows[:, -1] * 0.1)
    assert_allclose(particles.positions.rows, rows[:, 1:4], 1e-14)
    assert_allclose(particles.values.rows, rows[:, 4:7] / 0.1, 1e-14)


def test_trackpy(folder):
    particles = mm.read_particles(folder / "trackpy")
    with (folder / "trackpy/reproduce_v0.3.1.csv").open() as file:
        table = [[row[n] for n in ("particle", "frame", "x", "y")] for row in csv.DictReader(file)]
    rows = np.array(table, float)
    check_differences(particles, rows[:, 0], rows[:, 1], rows[:, 2:])
    assert (particles.counts.sum(), particles.metadata.value_unit) == (len(rows), "px/frame")


def test_dualsphysics(folder, notes):
    pytest.importorskip("vtkmodules")
    particles = mm.read_particles(folder / "dualsphysics")
    assert particles.times.tolist() == [100, 101, 102]
    assert particles.metadata.axes == ("x", "z")
    assert "only solid particles" in notes(particles)
    for at, number in enumerate([100, 101, 102]):
        content = (folder / f"dualsphysics/PartSolids_{number:04d}.vtk").read_bytes()
        for heading, ours in [(b"POINTS", particles.positions), (b"Vel 3", particles.values)]:
            match = re.search(heading + rb" (\d+) float\r?\n", content)
            raw = np.frombuffer(content, ">f4", 3 * int(match[1]), match.end()).reshape(-1, 3)
            assert_array_equal(ours[at], raw[:, [0, 2]])
