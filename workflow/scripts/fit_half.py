from job_script import Job, job_script
from meshless_modes.pipeline.fitting import fitted_half
from meshless_modes.support.checkpoints import reopened
from meshless_modes.support.hdf5 import load


@job_script
def fit_half(job: Job) -> None:
    particles, regression = reopened(job.input.particles), load(job.input.regression)
    fitted_half(particles, regression, int(job.wildcards.half)).save(job.output.coefficients)
