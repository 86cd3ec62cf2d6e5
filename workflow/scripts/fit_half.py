from job_script import Job, job_script
from meshless_modes.fitting.regression import Regression
from meshless_modes.fitting.validation import halves
from meshless_modes.support.checkpoints import IN_MEMORY, reopened
from meshless_modes.support.hdf5 import StoredArray


@job_script
def fit_half(job: Job) -> None:
    method, half = Regression.load(job.input.regression).method, int(job.wildcards.half)
    fits = halves.fit_half(reopened(job.input.particles), method, half, IN_MEMORY)
    StoredArray(fits, {}).save(job.output.coefficients)
