from job_script import Job, job_script
from meshless_modes.fitting.rbf import fit
from meshless_modes.fitting.rbf.basis import RbfBasis
from meshless_modes.model.particles import Particles
from meshless_modes.study.planning.labels import chunk_slice
from meshless_modes.support.files import read_json
from meshless_modes.support.hdf5 import StoredArray


@job_script
def fit_weights(job: Job) -> None:
    chunk = Particles.load(job.input.particles, lazy=True).select(chunk_slice(job.wildcards.chunk))
    settings = job.params.settings
    if job.input.ridge:
        settings["ridge"] = read_json(job.input.ridge)
    weights = fit.fit_weights(chunk, RbfBasis.load(job.input.basis), **settings)
    StoredArray(weights, chunk.metadata.after("regress", **settings)).save(job.output.weights)
