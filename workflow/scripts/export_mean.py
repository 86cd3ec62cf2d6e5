from job_script import Job, job_script
from meshless_modes.exports.files.bundle import write_mean
from meshless_modes.support.hdf5 import load


@job_script
def export_mean(job: Job) -> None:
    write_mean(load(job.input.field, lazy=True).mean, job.output.folder)
