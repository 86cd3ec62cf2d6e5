"""The workflow on a user's own data, and inside their Snakefile."""

import json
import re
import subprocess
import sys
from base64 import b64encode

import numpy as np
import pandas as pd
import pytest
import yaml

import meshless_modes as mm
from meshless_modes.pipeline.examples import wake
from meshless_modes.support.files import locked
from studies import ERRORS, ROOT, TINY, TinyStudy, reproduce

MEASURED = ("sweep/errors.csv", "rbf/field.h5")
AFTER_A_FIT = {"regress_particles", "correlate_field", "score_sweep"}


@pytest.fixture
def small_wake(tmp_path, monkeypatch):
    """wake.csv, with a third of the example's particles and half of its snapshots."""
    monkeypatch.setattr(wake, "PARTICLES", 200)
    monkeypatch.setattr(wake, "SNAPSHOTS", 100)
    wake.write_example(tmp_path / "wake.csv")
    return tmp_path / "wake.csv"


def test_own_particles_are_a_case_with_no_reference(tmp_path, small_wake):
    config = ROOT / "config/own-data.yaml"
    options = ["--out", "far away", "--configfile", config, "-Ccases={wake: {k: [3]}}"]
    status, output = reproduce(tmp_path, *options)
    assert status == 0, output
    assert len(output.splitlines()) < 12
    assert "far away/results/own-data/wake/measured/index.html\n" in output
    assert "Finished jobid" in (tmp_path / "far away/results/own-data/logs/run.txt").read_text()
    fit = tmp_path / "far away/results/own-data/wake/measured/rbf"
    frequencies = mm.load(fit / "dmd.h5").frequencies[:4]
    np.testing.assert_allclose(frequencies[frequencies > 0], wake.FREQUENCIES, rtol=0.01)
    page = (fit.parent / "index.html").read_text()
    for name in yaml.safe_load(config.read_text())["decompositions"]:
        assert (fit / name / f"{name}.png").is_file()
        assert f'href="rbf/{name}/{name}.csv"' in page
        assert f'href="rbf/{name}/{name}.gif"' in page
    assert 'href="rbf/mean/mean.vti"' in page
    shares = mm.load(fit / "pod.h5").energy_shares
    assert shares[:-1].sum() < 0.95 <= shares.sum()
    settings = json.loads((fit.parent / "summary.json").read_text())["settings"]
    assert settings["regress"]["automatic"]
    assert settings.keys() >= {"pod", "dmd", "spod_towne"}

    [row] = pd.read_csv(fit.parent / "sweep/errors.csv").itertuples()
    assert (row.k, row.fit) == (3, "auto")
    assert row.particles == pytest.approx(0.9 * 200 / 3, rel=0.2)
    assert 0 < row.held_out_error < 1
    assert 'href="sweep/errors.csv"' in page

    reproduce(tmp_path, *options, "--report", "report.html")
    assert b64encode(page.encode()) in (tmp_path / "far away/report.html").read_bytes()


def test_a_particles_case_fits_in_chunks_what_the_library_does_at_once(tmp_path, small_wake):
    (tmp_path / "domain.yaml").write_text("box: [[60, -40], [180, 40]]")
    case = {"source": "particles", "path": "wake.csv", "domain": "domain.yaml", "stretch": [7, 19]}
    # Kriging draws on the frames around each snapshot, which may lie in another chunk.
    case |= {"method": "kriging", "reject_outliers": True, "subtract_mean": False}
    config = {"study": "own", "run": ["wake"], "cases": {"wake": case}, "decompositions": ["dmd"]}
    study = TinyStudy(tmp_path, config | {"chunk_values": small_wake.stat().st_size // 5})
    target = "results/own/wake/measured/rbf/field.h5"

    def rank(count):
        return {"cases": {"wake": {"dmd": {"rank": count}}}}

    refused = study.run(target, config=rank(12), succeeds=False)
    assert "12 snapshots allow at most 11" in refused
    assert not (study.results / "logs/learn_regression").exists()
    assert study.run(target).count("rule fit_share:") == 2

    particles = mm.reject_outliers(mm.read_particles(small_wake).select(slice(7, 19)))
    domain, field = mm.Box([60, -40], [180, 40]), mm.load(tmp_path / target)
    with pytest.warns(UserWarning, match="outside the domain") as warned:
        expected = mm.regress(particles, domain, method="kriging", subtract_mean=False)
    np.testing.assert_array_equal(field.coefficients, expected.coefficients)
    assert str(warned[0].message) in field.metadata.settings["warnings"]
    assert "learn_regression" not in dict(study.pending(target, config=rank(3)))
    assert not study.pending(target)
    # A changed setting makes its own result again at once, and nothing before it.
    study.run(modes := target.replace("field.h5", "dmd.h5"), config=rank(3))
    assert list(dict(study.pending(modes, config=rank(2)))) == ["compute_dmd"]
    scaled = {"cases": {"wake": {"reference_length": 24}}}
    assert list(dict(study.pending(target, config=scaled))) == ["regress_particles"]
    (tmp_path / "domain.yaml").write_text("box: [[60, -40], [170, 40]]")
    assert "fit_share" in dict(study.pending(target))


def test_every_setting_of_a_particles_case_is_fitted_once(tmp_path, small_wake):
    case = {"source": "particles", "path": "wake.csv", "snapshots": 12, "k": [2]}
    study = TinyStudy(tmp_path, {"study": "own", "run": ["wake"], "cases": {"wake": case}})
    table, field = (study.results / "wake/measured" / name for name in MEASURED)
    target = table.relative_to(tmp_path)

    def changed(**settings):
        return {"cases": {"wake": settings}}

    def fits(config):
        jobs = study.pending(target, config=config)
        return {log for rule, log in jobs if rule in ("learn_regression", "fit_thinned")}

    study.run(target)
    first = table.read_text()
    assert fits(changed(k=[2, 3]) | {"sweep": {"draws": 2, "ridge": [1]}}) == {
        f"fit_thinned/wake/{sample}/{setting}.log"
        for sample in ("k2", "k2_draw1", "k3", "k3_draw1")
        for setting in ("snapshot", "snapshot-ridge-1")
    } - {"fit_thinned/wake/k2/snapshot.log"}

    study.run(field.relative_to(tmp_path), config=changed(regression={"ridge": 1}))
    assert mm.load(field).metadata.settings["regress"]["ridge"] == 1
    assert fits({"sweep": {"ridge": [0.01]}}) == set()
    again = study.run(target)
    assert set(re.findall(r"^(?:local)?rule (\w+):", again, re.M)) == AFTER_A_FIT
    assert mm.load(field).metadata.settings["regress"]["ridge"] == 0.01
    assert table.read_text() == first
    assert not study.pending(target)

    particles = mm.read_particles(small_wake, snapshots=slice(12))
    called = mm.sweep(particles, k=[2], draws=1, method="snapshot").table
    scores = ["particles", "held_out_error", "angle1", "sigma1_ratio"]
    np.testing.assert_allclose(pd.read_csv(table)[scores], called[scores], rtol=1e-3)


def test_a_bodys_motion_is_an_input_of_its_case(tmp_path, small_wake):
    (rig := tmp_path / "rig").mkdir()
    body = {"ball": {"centre": [40, 0], "radius": 5}, "motion": "motion.csv"}
    (rig / "domain.yaml").write_text(yaml.dump({"box": [[0, -50], [200, 50]], "obstacles": [body]}))
    (rig / "motion.csv").write_text("time,y\n0,0\n2,3\n")
    case = {"source": "particles", "path": "wake.csv", "domain": "rig/domain.yaml"}
    study = TinyStudy(tmp_path, {"study": "own", "run": ["wake"], "cases": {"wake": case}})
    study.run(target := "results/own/wake/measured/domain.h5")
    assert mm.load(tmp_path / target).fluid([[40, 7]], [0, 2]).tolist() == [[True], [False]]
    (rig / "motion.csv").write_text("time,y\n0,0\n2,4\n")
    assert list(dict(study.pending(target))) == ["find_domain"]


def test_an_own_gridded_record_in_3d_is_a_case_of_the_study(tmp_path):
    points = np.indices((12, 9, 8)).reshape(3, -1).T / 10
    times = np.arange(24) / 10
    values = np.sin(2 * points.sum(axis=1) - 2 * np.pi * times[:, None])[..., None]
    np.savez(tmp_path / "wave.npz", times=times, points=points, values=values)
    case = {"source": "gridded", "path": "wave.npz", "k": [1.5]}
    TinyStudy(tmp_path).run(ERRORS, config={"run": ["wave"], "cases": {"wave": case}})
    errors = pd.read_csv(tmp_path / ERRORS, index_col="method")
    assert errors.field_error.max() < 0.3
    # Half of the nodes lie on the boundary, so only trapezoid weights make this grid's K accurate.
    assert errors.spectral_trapezoid.rbf < errors.spectral_trapezoid.binning < 0.1
    assert errors.points_per_function.rbf == 150


def test_the_workflow_loads_as_a_module(tmp_path):
    target = "results/tiny/jet/gridded/pod.h5"
    (tmp_path / "Snakefile").write_text(
        f"module modes:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    config: {TINY!r}\n"
        "use rule * from modes as modes_*\n"
        f"rule mine:\n    input: {target!r}\n    output: 'copy.h5'\n"
        "    shell: 'cp {input} {output}'\n"
    )
    command = [sys.executable, "-m", "snakemake", "--cores", "1"]
    with locked(tmp_path / "results/tiny"):
        second = subprocess.run([*command, "copy.h5"], cwd=tmp_path, capture_output=True)
    assert second.returncode == 1
    assert b"another run is writing" in second.stderr
    subprocess.run([*command, "copy.h5"], cwd=tmp_path, check=True)
    assert len(mm.load(tmp_path / "copy.h5").times) == 64
    plan = subprocess.run([*command, "-n", "modes_all"], cwd=tmp_path, capture_output=True)
    assert b"modes_draw_figure" in plan.stdout


def test_a_module_that_cannot_fit_is_refused_beside_the_users_own_onstart(tmp_path):
    huge = {"run": ["jet"], "cases": {"jet": {"snapshots": 2_000_000}}}
    (tmp_path / "Snakefile").write_text(
        f"module modes:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    config: {huge!r}\n"
        "use rule * from modes as modes_*\n"
        "onstart:\n    print('mine')\n"
        "rule mine:\n    output: touch('mine.txt')\n"
    )
    command = [sys.executable, "-m", "snakemake", "--cores", "1"]
    target = "results/demo/jet/gridded/field.h5"
    done = subprocess.run([*command, target], cwd=tmp_path, capture_output=True, timeout=120)
    assert done.returncode == 1
    assert b"GB of memory" in done.stderr
    subprocess.run([*command, "mine.txt"], cwd=tmp_path, check=True)
