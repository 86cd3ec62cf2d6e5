from job_script import Job, job_script
from meshless_modes.fitting.regress import regress
from meshless_modes.support.hdf5 import load


@job_script
def regress_kriging(job: Job) -> None:
    particles, domain = load(job.input.particles), load(job.input.record, lazy=True).space.domain
    regress(particles, domain, method="kriging", subtract_mean=False).save(job.output.field)
