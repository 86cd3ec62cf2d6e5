"""From files to modes in one command, on flows whose modes are known."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.interpolate import RBFInterpolator

import meshless_modes as mm
from meshless_modes.pipeline import report


def overlap(shape, reference):
    return abs(np.vdot(shape, reference)) / np.linalg.norm(shape) / np.linalg.norm(reference)


def past_a_sphere(points, stream, radius=0.4):
    """Potential flow, which follows any unsteady `stream`, (3,), at once."""
    distance = np.linalg.norm(points, axis=1, keepdims=True)
    along = points @ stream
    return stream + radius**3 / 2 * (
        stream / distance**3 - 3 * along[:, None] * points / distance**5
    )


def test_a_3d_flow_past_a_sphere(cli, write_table, no_pictures, rng):
    fluid, snapshots = mm.Box([-1] * 3, [1] * 3, [mm.Ball([0] * 3, 0.4)]), []
    for time in np.arange(50) / 50:
        points = fluid.random_points(400, rng)
        stream = np.array(
            [1, 0.5 * np.sin(2 * np.pi * 3 * time), 0.2 * np.sin(2 * np.pi * 7 * time)]
        )
        snapshots.append(np.c_[np.full(400, time), points, past_a_sphere(points, stream)])
    write_table("sphere.csv", "t[s],x,y,z,u,v,w", snapshots)
    cli("decompose sphere.csv --out out --modes 2 --regression kriging")

    assert pd.read_csv("out/pod.csv")["peak_frequency [Hz]"].tolist() == pytest.approx([3, 7])
    modes, points = mm.load("out/pod.h5"), fluid.random_points(3000, rng)
    for shape, stream in zip(modes.spatial(points), np.eye(3)[1:], strict=True):
        true = past_a_sphere(points, stream)
        assert overlap(shape, true) > 0.98
        # A uniform stream would pass that too, so check what the sphere adds to it.
        assert overlap(shape - shape.mean(axis=0), true - true.mean(axis=0)) > 0.5
    assert not modes.shapes.space.domain.contains([[0, 0, 0], [0.3, 0, 0]]).any()


def test_a_scalar_without_a_clock(cli, dye, no_pictures):
    output = cli("decompose dye.csv --out out --columns values=T --modes 1 --sieber --mpod").stdout
    assert re.search(r"0\.125 ± \S+ cycles/frame", output)
    points = np.column_stack([np.linspace(0.05, 0.95, 50), np.full(50, 0.5)])
    for name in ("pod", "sieber", "mpod"):
        (row,) = pd.read_csv(f"out/{name}.csv").to_dict("records")
        assert row["peak_frequency [cycles/frame]"] == 0.125
        assert row["amplitude [K]"] == pytest.approx(0.5, rel=0.03)
    flow = mm.load("out/pod.h5").reconstruct(points, snapshots=0)
    assert flow[:, 0] == pytest.approx(20 + np.sin(np.pi * points[:, 0]), abs=0.1)


def test_dropped_frames_are_left_out_of_pod_and_filled_in_for_a_spectrum(cli, dye, no_pictures):
    dye([frame for frame in range(32) if frame not in (9, 20)])
    cli("decompose dye.csv --out out --columns values=T --modes 1 --dmd --towne --sieber --mpod")
    assert pd.read_csv("out/pod.csv")["amplitude [K]"][0] == pytest.approx(0.5, rel=0.03)
    assert 9 not in pd.read_csv("out/pod_temporal.csv")["time [frame]"].tolist()
    settings = json.loads(Path("out/summary.json").read_text())["settings"]
    assert settings["spod_towne"]["filled"] == 2


def error_of_thin_plates(particles, mean):
    """The usual way, at a tenth of the tracks, over their rms fluctuation about `mean`."""
    misfits, fluctuations = [], []
    for at in range(5, len(particles), 5):
        points, values = particles.positions[at], particles.values[at]
        held = particles.track_ids[at] % 10 == 0
        # A few particles share a place, which an exact spline cannot take.
        spline = RBFInterpolator(points[~held], values[~held], smoothing=1e-3)
        misfits.append(spline(points[held]) - values[held])
        fluctuations.append(values[held] - mean.evaluate(points[held], 0))
    return np.linalg.norm(np.concatenate(misfits)) / np.linalg.norm(np.concatenate(fluctuations))


def test_measured_3d_tracers(cli, real_data, monkeypatch):
    monkeypatch.setattr(report, "write_page", lambda *_, **__: None)
    cli(f"decompose '{real_data}/particles/openptv_ptv_is' --out out --dt 0.002 --modes 1")
    summary = json.loads(Path("out/summary.json").read_text())
    assert (summary["snapshots"], summary["value_unit"]) == (200, "mm/s")
    assert summary["settings"]["regress"]["automatic"]
    particles = mm.read_particles(real_data / "particles/openptv_ptv_is", 0.002)
    usual = error_of_thin_plates(particles, mm.load("out/field.h5").mean)
    assert usual < 1
    assert summary["held_out_error"] < 0.85 * usual
    # The first mode is half a cosine over these 0.4 s.
    assert summary["decompositions"]["pod"]["n_converged"] == 0
    assert any("too short" in warning for warning in summary["warnings"])
    # Turbulence at 500 frames a second is smooth in time, and noise would not be.
    first = pd.read_csv("out/pod_temporal.csv")["mode_1"]
    assert first.autocorr() > 0.95
    with Image.open("out/pod.png") as picture:
        assert np.asarray(picture.convert("L")).std() > 20


@pytest.mark.skipif(not shutil.which("pysph"), reason="needs PySPH's `pysph` command on the PATH")
def test_a_taylor_green_run_of_pysph(cli, rng):
    command = "pysph run taylor_green --nx 30 --tf 1.0 --pfreq 33 --no-openmp -d run"
    subprocess.run(command.split(), check=True, capture_output=True)
    cli("decompose run --out out")
    points = rng.random((5000, 2))
    x, y = 2 * np.pi * points.T
    vortices = np.column_stack([-np.cos(x) * np.sin(y), np.sin(x) * np.cos(y)])
    assert overlap(mm.load("out/pod.h5").spatial(points, 0), vortices) > 0.95
