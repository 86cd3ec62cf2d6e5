from pathlib import Path

from job_script import Job, job_script
from meshless_modes.exports.files.bundle import write_statistics
from meshless_modes.exports.plots.figures import figure_output
from meshless_modes.support.hdf5 import load


@job_script
def export_mean(job: Job) -> None:
    Path(job.output.folder).mkdir(exist_ok=True)
    with figure_output(**job.params.figures):
        write_statistics(load(job.input.field, lazy=True), job.output.folder)
