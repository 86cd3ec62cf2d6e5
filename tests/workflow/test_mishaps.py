"""The workflow with odd paths, mistakes and full disks."""

import json
import os
import resource

import h5py
import numpy as np
import pytest

from studies import TINY, reproduce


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
    status, output = reproduce(tmp_path, target, "-Ccases={jet: {points: 400}}", preexec_fn=limit)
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
