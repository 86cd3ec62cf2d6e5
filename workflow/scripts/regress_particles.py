from job_script import Job, job_script
from meshless_modes.fitting.holdout import held_out_error
from meshless_modes.fitting.regress import regress
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.support.files import write_json
from meshless_modes.support.storage import load


@job_script
def regress_particles(job: Job) -> None:
    particles = load(job.input.particles)
    settings = {"domain": load(job.input.domain), **job.params.method, **job.params.settings}

    def fit(some: Particles) -> Field:
        return regress(some, **settings)

    fit(particles).save(job.output.field)
    write_json(job.output.fit, {"held_out_error": held_out_error(particles, fit)})
