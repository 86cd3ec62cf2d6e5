"""A file system without locks, as many clusters have: every `flock` of every process fails."""

import errno
import shutil
import subprocess
import sys

import pytest

import meshless_modes as mm
from studies import TinyStudy

TWO_RUNS = """
import sys
from pathlib import Path
from meshless_modes.support.files import locked

with locked(Path(sys.argv[1])):
    if sys.argv[2] == "die":
        import os
        os._exit(0)
    with locked(Path(sys.argv[1])):
        pass
"""


@pytest.fixture
def take_locks_away(tmp_path, monkeypatch):
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler")

    def take(number):
        source = f"#include <errno.h>\nint flock(int f, int o) {{ errno = {number}; return -1; }}"
        command = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / "flock.so"]
        subprocess.run(command, input=source, text=True, check=True)
        monkeypatch.setenv("LD_PRELOAD", str(tmp_path / "flock.so"))

    return take


def test_a_study_writes_and_reads_its_files(tmp_path, take_locks_away):
    take_locks_away(errno.ENOLCK)
    study = TinyStudy(tmp_path)
    study.run("results/tiny/jet/gridded/correlation.h5", brief=True)
    assert mm.load(study.results / "jet/gridded/correlation.h5").values.shape == (64, 64)
    assert not (study.results / ".lock").exists()


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_dead_run_frees_its_folder_and_a_live_one_keeps_it(tmp_path, take_locks_away, number):
    take_locks_away(number)
    command = [sys.executable, "-c", TWO_RUNS, tmp_path / "out"]
    subprocess.run([*command, "die"], check=True)
    assert (tmp_path / "out/.lock").exists()
    said = subprocess.run([*command, "twice"], capture_output=True, text=True).stderr
    assert f"let it finish, or delete {tmp_path}/out/.lock if it has died" in said
    assert not (tmp_path / "out/.lock").exists()
