from pathlib import Path

from job_script import Job, job_script
from meshless_modes.exports.inspection import write_inspection
from meshless_modes.support.storage import load


@job_script
def inspect_particles(job: Job) -> None:
    write_inspection(load(job.input.particles), load(job.input.domain), Path(job.output.folder))
