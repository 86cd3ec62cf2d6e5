from functools import partial

from job_script import Job, job_script
from meshless_modes.files import write_json
from meshless_modes.rbf.holdout import held_out_error
from meshless_modes.rbf.regress import regress
from meshless_modes.storage import load


@job_script
def regress_particles(job: Job) -> None:
    particles = load(job.input.particles)
    fit = partial(
        regress, domain=load(job.input.domain), **job.params.method, **job.params.settings
    )
    fit(particles).save(job.output.field)
    write_json(job.output.fit, {"held_out_error": held_out_error(particles, fit)})
