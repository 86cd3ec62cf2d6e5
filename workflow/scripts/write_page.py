from pathlib import Path

from job_script import Job, job_script
from meshless_modes.pipeline.report import write_report
from meshless_modes.support.hdf5 import load


@job_script
def write_page(job: Job) -> None:
    write_report(
        Path(job.output.page).parent,
        job.params.path,
        Path(job.input.inspection),
        load(job.input.field, lazy=True),
        {Path(file).stem: load(file) for file in job.input.modes},
        job.params.animated,
        left_out={},
    )
