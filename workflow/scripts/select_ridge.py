from job_script import Job, job_script
from meshless_modes.files import write_json
from meshless_modes.particles import Particles
from meshless_modes.rbf import holdout
from meshless_modes.rbf.basis import RbfBasis


@job_script
def select_ridge(job: Job) -> None:
    particles = Particles.load(job.input.particles, lazy=True)
    write_json(job.output.ridge, holdout.select_ridge(particles, RbfBasis.load(job.input.basis)))
