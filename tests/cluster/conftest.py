"""A Slurm of two nodes on loopback, with its own key, ports and state."""

import getpass
import os
import secrets
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

CONFIG = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmctldPort={controller_port}
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool-%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd-%n.pid
JobCompType=jobcomp/filetxt
JobCompLoc={folder}/completed.txt
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
MinJobAge=3600
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=DEFAULT CPUs=2 RealMemory=8000
NodeName=one NodeHostname=localhost NodeAddr=127.0.0.1 Port={first_port}
NodeName=two NodeHostname=localhost NodeAddr=127.0.0.1 Port={second_port}
PartitionName=test Nodes=one,two Default=YES State=UP
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def wait_until(ready, what, folder):
    for _ in range(120):
        if ready():
            return
        time.sleep(0.5)
    pytest.fail(f"{what} did not start:\n{(folder / 'daemons.log').read_text()}")


def nodes_are_idle():
    states = subprocess.run(["sinfo", "-h", "-N", "-o", "%T"], capture_output=True, text=True)
    return states.stdout.split() == ["idle", "idle"]


@pytest.fixture
def slurm(monkeypatch):
    """The file in which the running cluster lists its finished jobs."""
    if not os.environ.get("MESHLESS_MODES_START_SLURM"):
        pytest.skip("starts Slurm's daemons: run `make test-cluster`")
    monkeypatch.setenv("PATH", os.environ["PATH"] + ":/usr/sbin")
    if missing := [name for name in ("munged", "slurmctld", "slurmd") if not shutil.which(name)]:
        pytest.fail(f"{', '.join(missing)} not found: apt-get install slurm-wlm munge")

    with ExitStack() as stack:
        # Not tmp_path: a socket's path is short, and munge wants everyone able to reach it.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        folder.chmod(0o755)
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(secrets.token_bytes(128))
        ports = {f"{name}_port": free_port() for name in ("controller", "first", "second")}
        (folder / "slurm.conf").write_text(
            CONFIG.format(folder=folder, user=getpass.getuser(), **ports)
        )
        monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        # Snakemake clears SLURM_CONF before it calls srun, which then misses this cluster.
        (folder / "srun").write_text(
            f'#!/bin/sh\nSLURM_CONF={folder}/slurm.conf exec {shutil.which("srun")} "$@"\n'
        )
        (folder / "srun").chmod(0o755)
        monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
        log = stack.enter_context((folder / "daemons.log").open("w"))

        def start(*command):
            daemon = stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
            stack.callback(daemon.terminate)

        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        start("munged", "-F", *(f"--{flag}={folder}/munge.{end}" for flag, end in files.items()))
        wait_until((folder / "munge.socket").exists, "munge", folder)
        start("slurmctld", "-D")
        for node in ("one", "two"):
            start("slurmd", "-D", "-N", node)
        wait_until(nodes_are_idle, "Slurm", folder)
        yield folder / "completed.txt"
