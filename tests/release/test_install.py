"""The product as it is installed outside the checkout, in a fresh environment.

With MESHLESS_MODES_INSTALL=index, pip fetches what the wheel requires. With `linked`, the same
packages are linked in from the environment of the tests, which is far quicker.
"""

import json
import os
import shutil
import subprocess
import sys
from importlib.metadata import PathDistribution, distribution
from zipfile import Path as ZipPath

import pytest
from packaging.requirements import Requirement

from studies import ROOT, TINY

SOURCE = os.environ.get("MESHLESS_MODES_INSTALL")
pytestmark = pytest.mark.skipif(
    not SOURCE, reason="builds with tools from the package index: run `make test-install`"
)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("a new user")


@pytest.fixture(scope="module")
def call(home):
    """Runs a program of a new environment that holds only the wheel and what it asks for."""

    def call(program, *arguments):
        command = [home / "env/bin" / program]
        if program == "pip":
            command = [sys.executable, "-m", "pip", "--python", home / "env/bin/python"]
        done = subprocess.run(
            [*command, *arguments], cwd=home, env=environment(), capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    subprocess.run([sys.executable, "-m", "venv", "--without-pip", home / "env"], check=True)
    [packages] = home.glob("env/lib/*/site-packages")
    call("pip", "wheel", "--no-deps", "--wheel-dir", "dist", ROOT)
    [wheel] = home.glob("dist/*.whl")
    (home / "pins.txt").write_text((ROOT / "envs/requirements.txt").read_text())
    options = ["--no-compile", "--constraint", "pins.txt"]
    if SOURCE == "linked":
        [about] = (one for one in ZipPath(wheel).iterdir() if one.name.endswith(".dist-info"))
        link_requirements(PathDistribution(about), packages)
        options.append("--no-index")
    call("pip", "install", *options, wheel)
    lend_kernels(packages / "meshless_modes")
    return call


def environment():
    return {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}


def link_requirements(needy, packages, extras=()):
    """Link what a distribution requires into `packages`, and what that requires, and no more."""
    for required in map(Requirement, needy.requires or ()):
        marker = required.marker
        if marker and not any(marker.evaluate({"extra": extra}) for extra in ("", *extras)):
            continue
        found = distribution(required.name)
        names = {file.parts[0] for file in found.files} - {"..", "__pycache__"}
        missing = [name for name in names if not (packages / name).exists()]
        for name in missing:
            (packages / name).symlink_to(found.locate_file(name))
        if missing or required.extras:
            link_requirements(found, packages, required.extras)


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
    # Other packages would take most of the time.
    (home / "mypy.ini").write_text(
        "[mypy]\nfollow_imports = skip\n[mypy-meshless_modes.*]\nfollow_imports = silent\n"
        "[mypy-numpy.*]\nfollow_imports_for_stubs = True\n"
    )
    command = [sys.executable, "-m", "mypy", "--python-executable", "env/bin/python", "user.py"]
    done = subprocess.run(command, cwd=home, env=environment(), capture_output=True, text=True)
    said = done.stdout
    assert "-> meshless_modes.model.field.Field" in said
    assert 'Module has no attribute "regresss"' in said


def test_a_git_url_installs_the_workflow_too(call):
    call("pip", "uninstall", "--yes", "meshless-modes")
    call("pip", "install", "--no-deps", "--no-compile", f"git+{ROOT.as_uri()}")
    assert "draw_figure" in call("meshless-modes", "reproduce", "--dry-run")
