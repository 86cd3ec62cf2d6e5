"""Each likely mistake gets one clear line, before the fit, and costs no file."""

import subprocess
import sys
from pathlib import Path

import pytest

import meshless_modes as mm
from meshless_modes.cli.main import main
from meshless_modes.fitting.regression import Regression

DYE = "decompose dye.csv --columns values=T --out out"


def contents(folder="."):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("decompose dyes.csv --out out", 1, "dyes.csv"),
        ("inspect 'run/*.dat'", 1, "run"),
        ("decompose dye.csv --out out --columns value=T", 1, "value"),
        ("decompose dye.csv --out out --columns T", 2, "NAME=VALUE"),
        ("decompose dye.csv --out dye.csv/out --columns values=T", 1, "cannot write"),
        ("decompose dye.csv --out dye.csv", 2, "is a file"),
        ("example dye.csv", 1, "exists already"),
        ("example dye.csv/new.csv", 1, "cannot write"),
        (f"{DYE} --towne --block-size 33", 1, "longer than the record"),
        (f"{DYE} --dmd --rank 32", 1, "at most 31"),
        (f"{DYE} --sieber --filter-length 40", 1, "only 32 snapshots"),
        (f"{DYE} --mpod --band-edges 0.1,0.7", 1, "Nyquist"),
        (f"{DYE} --mpod --band-edges low", 2, "list of numbers"),
        (f"{DYE} --mpod --band-edges 0.2,0.1", 2, "--band-edges: they must increase"),
        (f"{DYE} --mpod --band-edges nan", 2, "--band-edges: they must increase"),
        (f"{DYE} --dmd --variant optimised --delays 1", 2, "--delays: the optimised DMD takes"),
        (f"{DYE} --dmd --delays 40", 1, "delays"),
        (f"{DYE} --dmd --variant auto --delays 40", 1, "delays"),
        (f"{DYE} --energy nan", 1, "energy must be a share"),
        (f"{DYE} --towne --overlap nan", 1, "overlap"),
        (f"{DYE} --towne --tapers many", 2, "nor adaptive"),
        (f"{DYE} --towne --tapers 99", 1, "tapers"),
        (f"{DYE} --rank 3", 2, "--rank needs --dmd"),
        (f"{DYE} --ridge -1", 2, "positive number"),
        (f"{DYE} --ridge nan", 2, "positive number"),
        (f"{DYE} --ridge 1 --regression pooled", 2, "its own settings"),
        (f"{DYE} --dt 0", 2, "--dt"),
        (f"{DYE} --energy 90", 2, "--energy"),
        (f"{DYE} --animate 11", 2, "--modes 11"),
        (f"{DYE} --snapshots 40:", 1, "within 0:32"),
        (f"{DYE} --snapshots 3:4", 1, "at least two"),
        (f"{DYE} --format cvs", 1, "format must be one of"),
        (
            f"{DYE} --domain misspelt.yaml",
            1,
            "misspelt.yaml: domain has the unknown key 'obstacle'",
        ),
        (f"{DYE} --domain solid.yaml", 1, "the domain is 3D"),
        (f"{DYE} --domain brief.yaml", 1, "motion"),
        (f"{DYE} --domain far.yaml", 1, "same unit of length"),
    ],
)
def test_refusals(cli, dye, line, status, cause):
    Path("misspelt.yaml").write_text("{box: [[0, 0], [1, 1]], obstacle: []}")
    Path("solid.yaml").write_text("box: [[0, 0, 0], [1, 1, 1]]")
    Path("far.yaml").write_text("box: [[100, 100], [900, 900]]")
    Path("brief.csv").write_text("time,x\n0,0\n5,0.1\n")
    body = "{ball: {centre: [0, 0], radius: 0.1}, motion: brief.csv}"
    Path("brief.yaml").write_text(f"{{box: [[0, 0], [1, 1]], obstacles: [{body}]}}")
    before = contents()
    lines = cli(line, status).stderr.splitlines()
    assert lines[-1].startswith("Error: ")
    assert cause in lines[-1]
    assert "Fitting ..." not in lines
    assert contents() == before


def test_three_particles_are_too_few(cli, dye):
    dye(count=3)
    assert "needs at least 10" in cli(DYE, 1).stderr
    assert not Path("out").exists()


def test_earlier_results_are_replaced_whole_and_only_on_request(cli, dye):
    Path("out").mkdir()
    for name in ("dmd.csv", "data.txt", "notes.txt"):
        Path("out", name).write_text("earlier")
    line = "inspect dye.csv --columns values=T --out out"
    assert "--overwrite" in cli(line, 1).stderr
    assert "Replaced the 2 files" in cli(f"{line} --overwrite").stdout
    assert {path.name for path in contents("out")} == {"data.txt", "seeding.png", "notes.txt"}


def test_an_input_is_never_replaced(cli, dye):
    Path("dye.csv").rename("pod.csv")
    before = contents()
    assert (
        "is an input" in cli("decompose pod.csv --columns values=T --out . --overwrite", 1).stderr
    )
    assert contents() == before


def test_ctrl_c_leaves_an_earlier_run_as_it_was(cli, dye, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    Path("out").mkdir()
    Path("out/data.txt").write_text("earlier")
    before = contents()
    monkeypatch.setattr(Regression, "learn", interrupt)
    assert cli(f"{DYE} --overwrite", 130).stderr.endswith("\nInterrupted.\n")
    assert contents() == before


def test_warnings_are_plain_lines(cli, dye):
    Path("half.yaml").write_text("box: [[0, 0], [0.5, 1]]")
    result = cli("inspect dye.csv --columns values=T --domain half.yaml")
    (warning,) = [line for line in result.stderr.splitlines() if "outside" in line]
    assert warning.startswith("Warning: ")
    assert ".py" not in result.stderr


def test_start_up_imports_nothing_heavy(cli):
    assert mm.__version__ in cli("--version").stdout
    code = "import sys, meshless_modes.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "numba", "pandas", "matplotlib", "h5py", "snakemake"} & set(loaded)


def test_the_help_names_every_option_and_explains_the_common_ones(cli):
    brief, whole = (cli(f"decompose {flag}").stdout for flag in ("--help", "--help-all"))
    for option in main.commands["decompose"].params[1:]:
        assert option.opts[0] in brief
        assert option.opts[0] in whole
    assert "Its time delays" in whole
    assert "Its time delays" not in brief
    assert len(brief.splitlines()) < 80
