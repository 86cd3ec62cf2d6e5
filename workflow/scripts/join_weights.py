from job_script import Job, job_script
from meshless_modes.fitting.rbf.space import RbfSpace
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.support.arrays import join_rows
from meshless_modes.support.hdf5 import StoredArray


@job_script
def join_weights(job: Job) -> None:
    chunks = [StoredArray.load(chunk, lazy=True) for chunk in job.input.chunks]
    metadata = chunks[0].metadata
    Field(
        Particles.load(job.input.particles, lazy=True).times,
        join_rows([chunk.values for chunk in chunks]),
        RbfSpace.load(job.input.space),
        metadata=metadata.after("regress", **metadata.settings["regress"], **job.params.settings),
    ).save(job.output.field)
