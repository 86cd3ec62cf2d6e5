from pathlib import Path

from job_script import Job, job_script
from meshless_modes.pipeline.fitting import join
from meshless_modes.support.checkpoints import unfinished
from meshless_modes.support.hdf5 import load


@job_script
def join_shares(job: Job) -> None:
    learnt = load(job.input.particles, lazy=True), load(job.input.regression)
    chunks = [load(file, lazy=True) for file in job.input.chunks]
    halves = [load(file, lazy=True) for file in job.input.halves]
    with unfinished(Path(job.output.field).parent) as root:
        join(*learnt, chunks, halves, root, job.output.field)
