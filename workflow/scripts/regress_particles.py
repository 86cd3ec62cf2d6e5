import warnings
from pathlib import Path

from job_script import Job, job_script
from meshless_modes.exports.text.fit_report import describe_fit, doubts_of_fit, held_out_error
from meshless_modes.pipeline.fitting import join
from meshless_modes.support.checkpoints import unfinished
from meshless_modes.support.files import write_json
from meshless_modes.support.hdf5 import load


@job_script
def regress_particles(job: Job) -> None:
    learnt = load(job.input.particles, lazy=True), load(job.input.regression)
    chunks = [load(file, lazy=True) for file in job.input.chunks]
    halves = [load(file, lazy=True) for file in job.input.halves]
    with unfinished(Path(job.output.field).parent) as root:
        join(*learnt, chunks, halves, root, job.output.field)
    field = load(job.output.field, lazy=True)
    for doubt in doubts_of_fit(field):
        warnings.warn(doubt, stacklevel=1)
    write_json(
        job.output.fit,
        {"held_out_error": held_out_error(field), "facts": dict(describe_fit(field))},
    )
