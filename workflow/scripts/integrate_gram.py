from job_script import Job, job_script
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.fitting.rbf.gram import gram_matrix
from meshless_modes.fitting.rbf.space import RbfSpace


@job_script
def integrate_gram(job: Job) -> None:
    basis = RbfBasis.load(job.input.basis)
    RbfSpace(basis, gram_matrix(basis, job.params.quadrature)).save(job.output.space)
