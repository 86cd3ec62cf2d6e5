"""The limits of a container or a Slurm job, in files laid out as the kernel's, and of ulimit."""

import os
import subprocess
import sys

import pytest

import meshless_modes as mm
from meshless_modes.support import machine, quotas

GB = 10**9
LAYOUTS = {
    "version 2": {
        "self": "0::/job/step",
        "job/cpu.max": "50000 100000",
        "job/memory.max": GB,
        "job/memory.current": 7 * GB // 10,
        "job/memory.stat": f"anon 5\nactive_file {GB // 10}\ninactive_file {GB // 10}",
        "job/step/cpu.max": "max 100000",
        "job/step/memory.max": "max",
        "job/step/memory.current": 0,
    },
    "version 1, in a container that sees only its own group": {
        "self": "4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n1:name=systemd:/docker/abc",
        "cpu,cpuacct/cpu.cfs_quota_us": 100000,
        "cpu,cpuacct/cpu.cfs_period_us": 100000,
        "memory/memory.limit_in_bytes": GB,
        "memory/memory.usage_in_bytes": 7 * GB // 10,
        "memory/memory.stat": f"inactive_file 0\ntotal_inactive_file {GB // 5}",
    },
}


@pytest.fixture
def groups(tmp_path, monkeypatch):
    monkeypatch.setattr(quotas, "MEMBERSHIPS", tmp_path / "self")
    monkeypatch.setattr(quotas, "HIERARCHY", tmp_path)
    for name in ("OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK", "SLURM_MEM_PER_NODE"):
        monkeypatch.delenv(name, raising=False)
    return tmp_path


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_control_group_limits_threads_and_memory(groups, layout):
    for name, content in LAYOUTS[layout].items():
        (groups / name).parent.mkdir(parents=True, exist_ok=True)
        (groups / name).write_text(f"{content}\n")
    assert (machine.thread_count(), machine.total_memory()) == (1, GB)
    machine.require_memory(0.4 * GB, "this", "")
    with pytest.raises(mm.InputError, match=r"0\.6 GB of memory, and 0\.5 GB is available"):
        machine.require_memory(0.6 * GB, "this", "")


def test_a_slurm_job_without_control_groups_keeps_to_what_it_asked_for(groups, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "500")
    assert (machine.thread_count(), machine.total_memory()) == (1, 500 * 2**20)
    with pytest.raises(mm.InputError, match="of memory"):
        machine.require_memory(0.6 * GB, "this", "")


UNDER_A_LIMIT = """
import resource, sys
resource.setrlimit(getattr(resource, sys.argv[1]), (2 * 10**9, 2 * 10**9))
import numpy as np
import meshless_modes as mm
from meshless_modes.support import machine

def wave(n_t):
    values = np.sin(np.arange(n_t)[:, None] - np.arange(9))[..., None]
    return mm.Field.from_grid(np.arange(n_t), np.arange(9)[:, None], values)

print(len(mm.spod_sieber(wave(50), n_modes=2)), machine.process_memory(), machine.thread_count())
mm.spod_sieber(wave(25_000))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("kind", "flag"), [("RLIMIT_AS", "-v"), ("RLIMIT_DATA", "-d")])
def test_under_ulimit_small_work_is_done_and_large_work_refused(kind, flag):
    threads = {"OMP_NUM_THREADS": "64", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", UNDER_A_LIMIT, kind]
    done = subprocess.run(command, env=os.environ | threads, capture_output=True, text=True)
    assert done.stdout.split() == ["2", str(2 * GB), "2"]
    assert "InputError: Sieber's SPOD of 25000 snapshots needs" in done.stderr
    assert f"is available under ulimit {flag}" in done.stderr
