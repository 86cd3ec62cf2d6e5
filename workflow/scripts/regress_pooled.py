from job_script import Job, job_script
from meshless_modes.fitting.regress import regress
from meshless_modes.model.particles import Particles
from meshless_modes.support.hdf5 import load


@job_script
def regress_pooled(job: Job) -> None:
    regress(
        Particles.load(job.input.particles),
        load(job.input.record, lazy=True).space.domain,
        method="pooled",
        subtract_mean=False,
        quadrature=job.params.quadrature,
    ).save(job.output.field)
