from job_script import Job, job_script
from meshless_modes.fitting.regress import regress
from meshless_modes.support.hdf5 import load


@job_script
def regress_by_method(job: Job) -> None:
    particles, domain = load(job.input.particles), load(job.input.record, lazy=True).space.domain
    field = regress(
        particles,
        domain,
        method=job.params.method,
        subtract_mean=False,
        quadrature=job.params.quadrature,
    )
    field.save(job.output.field)
