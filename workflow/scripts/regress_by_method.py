from job_script import Job, job_script
from meshless_modes.fitting.options import Options
from meshless_modes.fitting.regress import regress_with
from meshless_modes.support.hdf5 import load


@job_script
def regress_by_method(job: Job) -> None:
    particles, domain = load(job.input.particles), load(job.input.record, lazy=True).space.domain
    options = Options.of(
        method=job.params.method,
        subtract_mean=False,
        quadrature=job.params.quadrature,
        skip_stresses=True,
    )
    regress_with(options, particles, domain).save(job.output.field)
