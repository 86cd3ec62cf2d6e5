from job_script import Job, job_script
from meshless_modes.model.field import Field
from meshless_modes.support.hdf5 import StoredArray


@job_script
def correlate_field(job: Job) -> None:
    field = Field.load(job.input.field, lazy=True)
    StoredArray(field.correlation(), field.metadata).save(job.output.correlation)
