from job_script import Job, job_script
from meshless_modes.fitting.rbf import ridge
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.model.particles import Particles
from meshless_modes.support.files import write_json


@job_script
def select_ridge(job: Job) -> None:
    particles = Particles.load(job.input.particles, lazy=True)
    write_json(job.output.ridge, ridge.select_ridge(particles, RbfBasis.load(job.input.basis)))
