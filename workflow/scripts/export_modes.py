from pathlib import Path

from job_script import Job, job_script
from meshless_modes.exports.bundle import write_results
from meshless_modes.support.storage import load


@job_script
def export_modes(job: Job) -> None:
    write_results(load(job.input.modes), Path(job.output.folder), job.wildcards.decomposition)
