import errno
import re
import resource
import sys
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import meshless_modes as mm
from meshless_modes.cli.main import main
from meshless_modes.exports.plots.style import save_figure
from meshless_modes.pipeline.domains.description import read_domain
from meshless_modes.pipeline.folder import staged
from meshless_modes.study.figures.numbers import save_numbers
from meshless_modes.support.files import read_yaml, write_text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman"]
)
def test_a_domain_is_read_in_any_encoding(tmp_path, encoding):
    text = "# Réglage à 20 °C\r\nbox:\r\n\t- [0, 0]  # µm\r\n\t- [2, 3]\r\n"
    (tmp_path / "domain.yaml").write_bytes(text.encode(encoding))
    inside = read_domain(tmp_path / "domain.yaml").contains(np.array([[1.9, 2.9], [2.1, 2.9]]))
    assert inside.tolist() == [True, False]


def test_an_accent_in_a_value_is_kept_or_refused_and_never_guessed(tmp_path):
    file = tmp_path / "config.yaml"
    file.write_text("path: données.csv", "utf-16")
    assert read_yaml(file) == {"path": "données.csv"}
    file.write_text("path: données.csv", "cp1252")
    with pytest.raises(mm.InputError, match=r"config.yaml: 'donn.es.csv' is not UTF-8"):
        read_yaml(file)


@contextmanager
def files_limited_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        # Python 3.11 keeps a .pyc file that the limit cut short.
        with patch.object(sys, "dont_write_bytecode", True):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def plot(path):
    figure = Figure(figsize=(1, 1))
    figure.figimage(np.random.default_rng(0).random((60, 60)))
    save_figure(figure, path)


VALUES = np.random.default_rng(0).random((20, 500, 1))
WRITERS = {
    "a.h5": mm.Field.from_grid(np.arange(20), np.arange(500)[:, None], VALUES).save,
    "a.txt": lambda path: write_text(path, "text" * 5000),
    "a.npz": lambda path: save_numbers({"values": VALUES}, path),
    "a.png": plot,
    "a.pdf": plot,
}


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_a_write_that_finds_no_room_names_its_file_and_leaves_the_old_one(tmp_path, name):
    file = tmp_path / name
    WRITERS[name](file)
    old = file.read_bytes()
    for size in np.linspace(0, len(old) - 1, 7, dtype=int):
        with pytest.raises(OSError) as caught, files_limited_to(int(size)):
            WRITERS[name](file)
        assert (caught.value.errno, caught.value.filename) == (errno.EFBIG, str(file))
        assert [one.read_bytes() for one in tmp_path.iterdir()] == [old]


@pytest.fixture
def inspect(tmp_path, monkeypatch, rng):
    """Runs a command that writes to the folder `out`."""
    monkeypatch.chdir(tmp_path)
    rows = np.column_stack([np.arange(400) // 100, rng.random((400, 4))])
    np.savetxt("synthetic.csv", rows, delimiter=",", header="t,x,y,u,v", comments="")
    line = ["inspect", "synthetic.csv", "--out", "out", "--overwrite"]
    return lambda: CliRunner().invoke(main, line, catch_exceptions=False)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_command_that_finds_no_room_says_so_once_and_keeps_the_earlier_results(inspect, tmp_path):
    assert inspect().exit_code == 0
    earlier = contents(tmp_path / "out")
    with files_limited_to(5000):
        result = inspect()
    assert result.exit_code == 1
    assert re.fullmatch(r"Error: out/\S+: File too large", result.output.splitlines()[-1])
    assert contents(tmp_path / "out") == earlier


def test_a_second_run_into_one_folder_is_refused_and_leaves_the_first_alone(inspect, tmp_path):
    (tmp_path / "out/.partial.results").mkdir(parents=True)
    (tmp_path / "out/.partial.results/left by a killed run").touch()
    with staged(tmp_path / "out", [], overwrite=False) as (scratch, _):
        (scratch / "data.txt").write_text("first")
        for second in (inspect(), inspect()):
            assert second.exit_code == 1
            assert "another run is writing to out" in second.output
    assert contents(tmp_path / "out") == {"data.txt": b"first"}
