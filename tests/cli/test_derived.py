"""Derived results through the command, on flows whose answers are known."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray

import meshless_modes as mm

HEATED = "decompose heated.csv --regression snapshot --no-occupancy"
TIMES = np.arange(32) / 8


@pytest.fixture
def heated(write_table, rng):
    """heated.csv: a cell that reverses at 1 Hz, and a temperature in step with it. And a probe."""
    snapshots = []
    for time in TIMES:
        x, y = np.pi * rng.random((2, 150))
        swing = np.cos(2 * np.pi * time)
        values = np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y), 2 * np.cos(x)
        snapshots.append(np.column_stack([np.full(150, time), x, y, *(swing * np.array(values))]))
    write_table("heated.csv", "t[s],x[m],y[m],u[m/s],v[m/s],T[K]", snapshots)
    write_table("probe.csv", "t[s],load[N]", [np.column_stack([TIMES, np.cos(2 * np.pi * TIMES)])])


def derived(folder):
    return json.loads(Path(folder, "summary.json").read_text())["derived"]


def test_modes_meet_a_column_a_probe_and_another_run(cli, heated, no_pictures):
    cli(f"{HEATED} --out half --snapshots 0:16 --no-stresses")
    assert derived("half") == {}
    asked = "--extend T --extend probe.csv --compare half --phase-average probe.csv --phases 4"
    cli(f"{HEATED} --out out {asked} --export netcdf --export-modes 1 --export-grid 11")

    warmth = mm.load("out/extend/1-T/extended.h5")
    # The rms of 2 cos(x) cos(2 pi t) is 1.
    assert warmth.amplitudes[0] == pytest.approx(1, rel=0.05)
    probe = pd.read_csv("out/extend/2-probe/extended.csv")
    assert abs(probe["correlation_of_load"][0]) > 0.99
    assert derived("out")["compare"][0]["largest_angles"][0] < 5
    average = mm.load("out/phase_average/phase_average.h5").evaluate([[np.pi / 2, np.pi / 4]])
    np.testing.assert_allclose(average[:, 0, 0], np.sqrt(0.5) * np.array([1, 0, -1, 0]), atol=0.05)
    with xarray.open_dataset("out/export/series.nc") as series:
        middle = series.vorticity.isel(x=5, y=5)
        np.testing.assert_allclose(middle, 2 * np.cos(2 * np.pi * TIMES), atol=0.2)


def test_weights_and_a_reference_reach_the_modes(cli, heated, no_pictures):
    asked = "--weights T=0 --reference-length 2 --reference-speed 4 --no-stresses"
    cli(f"{HEATED} --out out --columns values=u+v+T {asked}")
    modes = mm.load("out/pod.h5")
    assert modes.component_weights[2] == 0 < modes.component_weights[0]
    assert modes.metadata.reference_time == 0.5


def test_what_the_record_cannot_give_is_left_out_and_the_rest_is_kept(cli, heated):
    result = cli(f"{HEATED} --out out --energy 0.5 --phase-average pod:3,4 --figures svg")
    why = derived("out")["phase_average"][0]["left_out"]
    assert why == "it needs mode 4, and POD has kept 1"
    assert why in result.stderr
    assert why in Path("out/index.html").read_text()
    assert Path("out/pod.svg").is_file()
    assert Path("out/stresses/stresses.svg").is_file()

    assert "is an input" in cli(f"{HEATED} --out out --overwrite --compare out", 1).stderr
    Path("out/export").mkdir()
    assert "in the way" in cli(f"{HEATED} --out out --overwrite --export netcdf", 1).stderr
    cli("inspect heated.csv --out out --overwrite")
    assert {path.name for path in Path("out").iterdir()} == {"data.txt", "seeding.png", "export"}


def test_a_helix_in_a_pipe_has_one_wavenumber(cli, write_table, rng, no_pictures):
    pipe, snapshots = mm.Cylinder([0, 0, 0], [2, 0, 0], 1), []
    for time in TIMES[:12]:
        x, y, z = pipe.random_points(300, rng).T
        value = ((y + 1j * z) * np.exp(1j * (x - 2 * np.pi * time))).real
        snapshots.append(np.column_stack([np.full(300, time), x, y, z, value]))
    write_table("pipe.csv", "t[s],x[m],y[m],z[m],T[K]", snapshots)
    asked = "--azimuthal 0.2,0,0,1.8,0,0,0.8 --wavenumbers 2 --no-stresses"
    cli(f"decompose pipe.csv --columns values=T --regression snapshot --out out {asked}")
    assert mm.load("out/azimuthal/pod_m1.h5").energy_shares[0] > 0.95


@pytest.mark.parametrize(
    ("asked", "status", "cause"),
    [
        ("--pressure", 2, "--pressure needs --viscosity"),
        ("--density 1", 2, "--density needs --pressure"),
        ("--viscosity 0", 2, "positive"),
        ("--viscosity 1Pa.s", 2, "dynamic"),
        ("--viscosity 1 --pressure --density 1kg", 2, "not a unit of density"),
        ("--viscosity 1 --pressure --gravity 0,0,-9.81", 1, "for each axis"),
        ("--viscosity 1 --pressure --pressure-reference top", 2, "a point, or surface"),
        ("--viscosity 1 --pressure --pressure-reference 9,9", 1, "not in the fluid"),
        ("--viscosity 1 --pressure --columns values=T", 1, "velocity"),
        ("--phase-average nan", 2, "positive"),
        ("--phase-average prob.csv", 2, "no file"),
        ("--phase-average pod:1", 2, "two modes"),
        ("--phase-average pod:11,12", 2, "POD keeps at most 10"),
        ("--phase-average brief.csv", 1, "the signal's times run from 0 to 1"),
        ("--extend brief.csv", 1, "the signal's times run from 0 to 1"),
        ("--extend pressure", 2, "--extend needs --pressure"),
        ("--extend salt", 1, "salt"),
        ("--extend solid.h5", 1, "the times differ"),
        ("--compare nowhere", 2, "no such file"),
        ("--compare probe.csv", 1, "probe.csv"),
        ("--compare solid.h5", 1, "dimensions"),
        ("--azimuthal x", 1, "3D flow"),
        ("--azimuthal 1,2", 2, "two ends"),
        ("--export netcdf --export-modes 0", 2, "count from 1"),
        ("--export-grid 9", 2, "--export-grid needs --export"),
        ("--weights salt=2", 1, "salt"),
        ("--weights T=much", 2, "a number for each name"),
        ("--reference-speed 1", 2, "needs --reference-length"),
        ("--figure-width 10", 1, "70 to 300"),
        ("--sweep 0.5", 2, "1 or more"),
        ("--sweep-draws 3", 2, "needs --sweep"),
    ],
)
def test_a_mistake_is_refused_before_the_fit(cli, heated, asked, status, cause):
    Path("brief.csv").write_text("t[s],load\n0,1\n1,2\n")
    mm.Field.from_grid([0, 1], np.eye(3), np.ones((2, 3, 3))).save("solid.h5")
    lines = cli(f"{HEATED} --out out {asked}", status).stderr.splitlines()
    assert lines[-1].startswith("Error: ")
    assert cause in lines[-1]
    assert not any(line.startswith("Learning") for line in lines)
    assert not Path("out").exists()
