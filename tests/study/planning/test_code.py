"""Which files a rule's hash covers."""

import subprocess
import sys
from pathlib import Path

import pytest

from meshless_modes.study.planning.code import PACKAGE, code_files, stored_classes
from studies import ROOT

SCRIPTS = ROOT / "workflow/scripts"


def covered(script, *modules):
    return code_files(SCRIPTS / f"{script}.py", *modules)


def test_it_covers_every_file_that_python_loads_to_read_particles(tmp_path):
    (tmp_path / "a.csv").write_text("t,x,y,u,v\n0,0,0,1,1\n0,1,1,1,1\n1,0,1,1,1\n1,1,0,1,1\n")
    program = (
        "import sys\nfrom meshless_modes.readers.read import read_particles\n"
        "read_particles('a.csv')\n"
        "for name, module in list(sys.modules.items()):\n"
        "    if name.startswith('meshless_modes'): print(module.__file__)"
    )
    listed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    loaded = set(map(Path, listed.splitlines()))
    assert len(loaded) > 20
    assert loaded <= code_files("meshless_modes.readers.read")
    assert set(PACKAGE.glob("readers/formats/**/*.py")) <= code_files("meshless_modes.readers.read")


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("import_module('meshless_modes.study.planning.units')", "study/planning/units.py"),
        ("importlib.import_module(f'meshless_modes.study.claims.{x}')", "study/claims/table.py"),
    ],
)
def test_it_follows_a_module_that_is_loaded_by_name(tmp_path, call, expected):
    (tmp_path / "script.py").write_text(call)
    assert PACKAGE / expected in code_files(tmp_path / "script.py")


@pytest.mark.parametrize("script", ["derive_result"])
def test_a_job_that_reads_a_signal_covers_its_parser(script):
    assert PACKAGE / "readers/formats/table.py" in covered(script)


def test_a_job_that_opens_any_field_covers_each_space_and_no_decomposition():
    files = covered("correlate_field", *stored_classes("fitting"))
    assert {PACKAGE / "fitting/rbf/space.py", PACKAGE / "model/geometry/region.py"} <= files
    assert PACKAGE / "decompositions/dmd/decomposition.py" not in files


@pytest.mark.parametrize(
    "script", ["scatter_particles", "fit_weights", "compute_pod", "join_shares", "fit_thinned"]
)
def test_the_long_jobs_depend_on_no_reader_and_no_figure(script):
    folders = {file.parent.name for file in covered(script)}
    assert not folders & {"formats", "figures", "exports", "cli"}
