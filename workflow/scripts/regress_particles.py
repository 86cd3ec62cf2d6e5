from job_script import Job, job_script
from meshless_modes.exports.text.fit_report import describe_fit, held_out_error, warn_if_poor
from meshless_modes.fitting.regression import Regression
from meshless_modes.support.arrays import join_rows
from meshless_modes.support.files import write_json
from meshless_modes.support.hdf5 import load


@job_script
def regress_particles(job: Job) -> None:
    shares, halves = (
        [load(file, lazy=True).values for file in files]
        for files in (job.input.shares, job.input.halves)
    )
    coefficients = join_rows([share for share in shares if len(share)])
    particles = load(job.input.particles, lazy=True)
    field = Regression.load(job.input.regression).field(particles, coefficients, halves)
    field.save(job.output.field)
    warn_if_poor(field)
    write_json(
        job.output.fit,
        {"held_out_error": held_out_error(field), "facts": dict(describe_fit(field))},
    )
