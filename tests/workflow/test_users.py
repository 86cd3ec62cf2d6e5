"""The workflow on a user's own data, inside their Snakefile, and when they make a mistake."""

import json
import os
import resource
import signal
import subprocess
import sys
from base64 import b64encode
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import yaml

import meshless_modes as mm
from meshless_modes.cli import wake
from meshless_modes.support.files import locked
from studies import ERRORS, ROOT, TINY, TinyStudy

COMMAND = [Path(sys.executable).with_name("meshless-modes"), "reproduce"]


def reproduce(folder, *options, **how):
    done = subprocess.run([*COMMAND, *options], cwd=folder, capture_output=True, text=True, **how)
    return done.returncode, done.stdout + done.stderr


def test_own_particles_are_a_case_with_no_reference(tmp_path):
    wake.write_example(tmp_path / "wake.csv")
    config = ROOT / "config/own-data.yaml"
    status, output = reproduce(tmp_path, "--out", "far away", "--configfile", config)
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

    reproduce(tmp_path, "--out", "far away", "--configfile", config, "--report", "report.html")
    assert b64encode(page.encode()) in (tmp_path / "far away/report.html").read_bytes()


def test_a_particles_case_fits_in_shares_what_the_library_does_at_once(tmp_path):
    wake.write_example(tmp_path / "wake.csv")
    (tmp_path / "domain.yaml").write_text("box: [[60, -40], [180, 40]]")
    case = {"source": "particles", "path": "wake.csv", "domain": "domain.yaml", "stretch": [7, 10]}
    case |= {"reject_outliers": True, "subtract_mean": False}
    # Four shares of three snapshots, so that one is empty.
    shares = {"chunk_values": (tmp_path / "wake.csv").stat().st_size // 11}
    study = TinyStudy(tmp_path, {"study": "own", "run": ["wake"], "cases": {"wake": case}} | shares)
    target = "results/own/wake/measured/rbf/field.h5"
    assert study.run(target).count("rule fit_share:") == 4

    particles = mm.reject_outliers(mm.read_particles(tmp_path / "wake.csv").select(slice(7, 10)))
    with pytest.warns(UserWarning, match="outside the domain"):
        expected = mm.regress(particles, mm.Box([60, -40], [180, 40]), subtract_mean=False)
    np.testing.assert_array_equal(mm.load(tmp_path / target).coefficients, expected.coefficients)
    assert not study.pending(target)
    (tmp_path / "domain.yaml").write_text("box: [[60, -40], [170, 40]]")
    assert "rule fit_share:" in study.run(target, "--dry-run")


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


def test_a_path_reaches_its_job_untouched_and_its_file_is_watched(tmp_path):
    def write(folder, value):
        (folder / "{a}").mkdir(parents=True, exist_ok=True)
        points = np.indices((12, 9)).reshape(2, -1).T
        values = np.full((8, 108, 1), value) + (-1.0) ** np.arange(8)[:, None, None]
        np.savez(folder / "{a}/<b>.npz", times=np.arange(8), points=points, values=values)
        os.utime(folder / "{a}/<b>.npz", (1e9 - value, 1e9 - value))

    here, target = tmp_path / "tank #2: 'x' {case}", "results/demo/mine/gridded/field.h5"
    write(tmp_path / "tank", 1)
    options = [target, "-Crun=[mine]", "--config=cases={mine: {source: gridded, k: [2]}}"]
    options += ["--config", 'cases={mine: {path: "{a}/<b>.npz"}}']
    # No cache can be made under a file.
    homeless = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "tank/{a}/<b>.npz/cache")}
    for value in (2, 3):  # the second file is the older
        write(here, value)
        status, output = reproduce(here, *options, env=homeless)
        assert status == 0, output
        with h5py.File(here / target) as file:
            np.testing.assert_allclose(file["mean/coefficients"], value)


def test_a_run_that_is_asked_to_stop_at_a_rule_has_succeeded(tmp_path):
    (tmp_path / "tiny.json").write_text(json.dumps(TINY))
    status, output = reproduce(tmp_path, "--configfile", "tiny.json", "--until", "place_basis")
    assert status == 0, output
    assert "Ran 2 jobs in" in output
    assert "Stopped" not in output


def test_a_limit_on_the_size_of_files_ends_a_run_with_the_file_and_the_cause(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))

    target = "results/demo/jet/gridded/field.h5"
    status, output = reproduce(tmp_path, target, preexec_fn=limit)
    assert status == 1
    assert output.count("error") == 1
    assert f"error: ingest_record jet: {target}: File too large" in output
    assert "its log: results/demo/logs/ingest_record/jet.log" in output
    assert not list(tmp_path.glob("results/**/.*"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--jet", "nowhere.zip"], "'nowhere.zip' does not exist"),
        (["--config", "sed=1"], "unknown key 'sed'; did you mean 'seed'?"),
        (["--config", "seed"], "--config seed: write key=value"),
        (["--configfile", "a file"], "a file: a config must be a mapping"),
        (["--configfile", "cut.yaml"], "cut.yaml: not YAML or JSON"),
        (["--out", "a file/results"], "a file/results: cannot write to this folder"),
    ],
)
def test_a_mistake_stops_the_run_before_it_starts(tmp_path, options, message):
    (tmp_path / "a file").touch()
    (tmp_path / "cut.yaml").write_text("run: [jet")
    status, output = reproduce(tmp_path, *options)
    assert status != 0
    assert message in output.splitlines()[-1]
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


def test_a_failing_job_says_why_on_the_screen(tmp_path):
    folder = tmp_path / "jet: it's [here]"
    folder.mkdir()
    for number in range(1, 65):
        (folder / f"Res{number:05d}.dat").write_text("x[mm]\ty[mm]\tU[m/s]\tV[m/s]\n0\t0\t1\t1\t\n")
    settings = TINY["cases"]["jet"] | {"points": None}
    (tmp_path / "short.json").write_text(json.dumps(TINY | {"cases": {"jet": settings}}))
    status, output = reproduce(tmp_path, "--jet", folder, "--configfile", "short.json")
    assert status != 0
    assert f"error: ingest_record jet: {folder}/Res00001.dat" in "".join(output.splitlines()[-7:])
    assert "Traceback" not in output


def test_ctrl_c_ends_a_run_without_a_traceback(tmp_path):
    with TinyStudy(tmp_path).start(ERRORS) as process:
        next(line for line in process.stdout if line.startswith("ingest_record jet"))
        next(line for line in process.stdout if line.startswith("localrule"))
        os.killpg(process.pid, signal.SIGINT)
        output = process.stdout.read()
    assert process.returncode != 0
    assert "Traceback" not in output
    assert not list(tmp_path.glob("results/**/.partial*"))
