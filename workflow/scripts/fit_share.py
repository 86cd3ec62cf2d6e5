from job_script import Job, job_script
from meshless_modes.pipeline.fitting import fitted_chunk
from meshless_modes.support.hdf5 import load


@job_script
def fit_share(job: Job) -> None:
    particles, regression = load(job.input.particles, lazy=True), load(job.input.regression)
    number, total = int(job.wildcards.share), int(job.wildcards.total)
    fitted_chunk(particles, regression, number, total).save(job.output.coefficients)
