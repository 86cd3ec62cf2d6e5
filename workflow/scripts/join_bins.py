from job_script import Job, job_script
from meshless_modes.model.field import Field


@job_script
def join_bins(job: Job) -> None:
    Field.join([Field.load(chunk, lazy=True) for chunk in job.input.chunks]).save(job.output.field)
