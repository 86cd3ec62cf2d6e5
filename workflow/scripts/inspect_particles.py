from pathlib import Path

from job_script import Job, job_script
from meshless_modes.exports.plots.inspection import write_inspection
from meshless_modes.support.checkpoints import reopened


@job_script
def inspect_particles(job: Job) -> None:
    write_inspection(
        reopened(job.input.particles), reopened(job.input.domain), Path(job.output.folder)
    )
