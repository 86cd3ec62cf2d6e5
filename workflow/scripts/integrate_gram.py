from job_script import Job, job_script
from meshless_modes.rbf.basis import RbfBasis
from meshless_modes.rbf.gram import gram_matrix
from meshless_modes.rbf.space import RbfSpace


@job_script
def integrate_gram(job: Job) -> None:
    basis = RbfBasis.load(job.input.basis)
    RbfSpace(basis, gram_matrix(basis, job.params.quadrature)).save(job.output.space)
