from pathlib import Path

from job_script import Job, job_script
from meshless_modes.pipeline.report import Origin, write_report
from meshless_modes.support.hdf5 import load


@job_script
def write_page(job: Job) -> None:
    write_report(
        Path(job.output.page).parent,
        Origin(job.params.path, f"The case {job.wildcards.case} of the study {job.params.study}"),
        Path(job.input.inspection),
        load(job.input.field, lazy=True),
        {Path(file).stem: load(file) for file in job.input.modes},
        [*map(Path, job.input.derived), *(Path(file).parent for file in job.input.sweep)],
        job.params.animated,
        left_out={},
    )
