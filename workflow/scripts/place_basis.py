from job_script import Job, job_script
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.support.hdf5 import load


@job_script
def place_basis(job: Job) -> None:
    domain = load(job.input.record, lazy=True).space.domain
    RbfBasis.place(domain, job.params.n_particles, **job.params.settings).save(job.output.basis)
