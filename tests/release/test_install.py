"""The product as it is installed outside the checkout, in a fresh environment."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from studies import ROOT, TINY

pytestmark = pytest.mark.skipif(
    not os.environ.get("MESHLESS_MODES_INSTALL"),
    reason="installs from the package index: run `make test-install`",
)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("a new user")


@pytest.fixture(scope="module")
def call(home):
    """Runs a program of a new environment that holds only the wheel and what it asks for."""

    def call(program, *arguments):
        command = [home / "env/bin" / program, *arguments]
        done = subprocess.run(command, cwd=home, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    subprocess.run([sys.executable, "-m", "venv", home / "env"], check=True)
    call("pip", "wheel", "--no-deps", "--wheel-dir", "dist", ROOT)
    (home / "pins.txt").write_text((ROOT / "envs/requirements.txt").read_text())
    call("pip", "install", "--no-compile", "--constraint", "pins.txt", *home.glob("dist/*.whl"))
    lend_kernels(*home.glob("env/lib/*/site-packages/meshless_modes"))
    return call


def lend_kernels(installed):
    """The checkout's compiled kernels, which would take minutes. Numba goes by a file's time."""
    package = ROOT / "workflow/scripts/meshless_modes"
    for file in package.rglob("*.nb[ic]"):
        (copy := installed / file.relative_to(package)).parent.mkdir(exist_ok=True)
        shutil.copy(file, copy)
    for file in installed.rglob("*.py"):
        if (source := package / file.relative_to(installed)).exists():
            shutil.copystat(source, file)


def test_the_wheel_runs_the_whole_workflow(call, home):
    (home / "tiny.json").write_text(json.dumps(TINY))
    options = ["--configfile", "tiny.json", "--cores", "2", "--config", "study=mine"]
    call("meshless-modes", "reproduce", "--out", "my results", *options)
    study = home / "my results/results/mine"
    assert len(list(study.glob("figures/fig*.png"))) == 10  # the airfoil has the eleventh
    assert "synthetic" in (study / "claims.csv").read_text()


def test_the_wheel_decomposes_particles_and_its_library_opens_them(call, home):
    call("meshless-modes", "example", "wake.csv")
    call("meshless-modes", "decompose", "wake.csv", "--snapshots", ":24", "--out", "wake")
    script = "import meshless_modes as mm; print(mm.__file__, len(mm.load('wake/pod.h5').times))"
    place, snapshots = call("python", "-c", script).rsplit(maxsplit=1)
    assert place.startswith(str(home))
    assert snapshots == "24"


def test_a_type_checker_sees_the_public_names_in_the_wheel(call, home):
    (home / "user.py").write_text(
        "import meshless_modes as mm\nreveal_type(mm.regress)\nmm.regresss"
    )
    command = [sys.executable, "-m", "mypy", "--python-executable", "env/bin/python", "user.py"]
    said = subprocess.run(command, cwd=home, capture_output=True, text=True).stdout
    assert "-> meshless_modes.model.field.Field" in said
    assert 'Module has no attribute "regresss"' in said


def test_a_git_url_installs_the_workflow_too(call):
    call("pip", "uninstall", "--yes", "meshless-modes")
    call("pip", "install", "--no-deps", "--no-compile", f"git+{ROOT.as_uri()}")
    assert "draw_figure" in call("meshless-modes", "reproduce", "--dry-run")
