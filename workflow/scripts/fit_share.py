import numpy as np

from job_script import Job, job_script
from meshless_modes.fitting import regression
from meshless_modes.model.particles import Particles
from meshless_modes.support.checkpoints import IN_MEMORY
from meshless_modes.support.hdf5 import StoredArray


@job_script
def fit_share(job: Job) -> None:
    particles = Particles.load(job.input.particles, lazy=True)
    method = regression.Regression.load(job.input.regression).method
    seams, at, total = method.seams(particles), int(job.wildcards.share), int(job.wildcards.total)
    start, stop = seams[(len(seams) - 1) * np.array([at - 1, at]) // total]
    # A short record may have fewer seams than its files' size promised.
    fits = np.empty(0)
    if start < stop:
        fits = regression.fit_share(particles, method, slice(start, stop), IN_MEMORY)[:]
    StoredArray(fits, {}).save(job.output.coefficients)
