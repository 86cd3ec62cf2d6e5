import os
import re
import signal
import subprocess
import time

import numpy as np
import pandas as pd

import meshless_modes as mm
from meshless_modes.pipeline.examples import wake
from studies import ERRORS, ROOT, TinyStudy

CHUNKED = {"chunk_values": 20_000}
# This cluster keeps no accounts, so the queue itself has to say how jobs ended.
NO_ACCOUNTING = ["--slurm-no-account", "--slurm-status-command", "squeue"]
IMPATIENT = ["--slurm-init-seconds-before-status-checks", "2"]


def test_a_study_on_slurm_gives_the_local_numbers(slurm, tmp_path):
    local, cluster = TinyStudy(tmp_path / "local"), TinyStudy(tmp_path / "cluster")
    local.run(ERRORS)
    submitted = len(cluster.pending(ERRORS, config=CHUNKED)) - 1  # the table is made locally
    profile = ["--profile", ROOT / "profiles/slurm"]
    cluster.run(ERRORS, *profile, *NO_ACCOUNTING, *IMPATIENT, config=CHUNKED)

    assert slurm.read_text().count("JobState=COMPLETED") == submitted
    tables = [pd.read_csv(study.folder / ERRORS) for study in (local, cluster)]
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_own_particles_spread_over_two_nodes_from_a_machine_with_one_core(slurm, tmp_path):
    wake.write_example(source := tmp_path / "wake.csv")
    case = {"source": "particles", "path": str(source), "method": "kriging", "snapshots": 60}
    chunks = {"chunk_values": source.stat().st_size // 17}
    config = {"study": "own", "run": ["wake"], "cases": {"wake": case}} | chunks
    cluster = TinyStudy(tmp_path / "cluster", config, launcher=("taskset", "--cpu-list", "0"))
    target, profile = (
        "results/own/wake/measured/rbf/field.h5",
        ["--profile", ROOT / "profiles/slurm"],
    )
    assert cluster.run(target, *profile, *NO_ACCOUNTING, *IMPATIENT).count("rule fit_share:") == 6

    jobs = slurm.read_text()
    assert set(re.findall(r"NodeList=(\w+)", jobs)) == {"one", "two"}
    assert "ProcCnt=2" in jobs
    particles = mm.read_particles(source, snapshots=slice(60))
    ours, local = mm.load(cluster.folder / target), mm.regress(particles, method="kriging")
    np.testing.assert_allclose(
        ours.coefficients, local.coefficients, rtol=0, atol=1e-5 * abs(local.coefficients).max()
    )


def test_one_ctrl_c_cancels_the_jobs_of_a_cluster(slurm, tmp_path):
    def queue():
        return subprocess.check_output(["squeue", "-h", "-o", "%T"], text=True).split()

    long = {"cases": {"jet": {"snapshots": 20_000, "points": 3000}}}
    options = [ERRORS, "-e", "slurm", "--jobs", "2", *NO_ACCOUNTING, *IMPATIENT]
    with TinyStudy(tmp_path).start(*options, config=long, brief=True) as process:
        while process.poll() is None and queue() != ["RUNNING"]:
            time.sleep(0.2)
        os.killpg(process.pid, signal.SIGINT)
        output = process.stdout.read()
    assert "Interrupted. The same command resumes the run." in output
    assert "RUNNING" not in queue()
    assert not (tmp_path / "results/tiny/jet/gridded/field.h5").exists()
