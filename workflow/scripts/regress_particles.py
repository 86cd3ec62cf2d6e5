import warnings

from job_script import Job, job_script
from meshless_modes.exports.text.fit_report import describe_fit, doubts_of_fit, held_out_error
from meshless_modes.pipeline.fitting import join
from meshless_modes.support.files import write_json
from meshless_modes.support.hdf5 import load


@job_script
def regress_particles(job: Job) -> None:
    field = join(
        load(job.input.particles, lazy=True),
        load(job.input.regression),
        [load(file, lazy=True) for file in job.input.chunks],
        [load(file, lazy=True) for file in job.input.halves],
    )
    field.save(job.output.field)
    for doubt in doubts_of_fit(field):
        warnings.warn(doubt, stacklevel=1)
    write_json(
        job.output.fit,
        {"held_out_error": held_out_error(field), "facts": dict(describe_fit(field))},
    )
