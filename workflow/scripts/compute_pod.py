from job_script import Job, job_script
from meshless_modes.decompositions.pod import pod
from meshless_modes.model.field import Field
from meshless_modes.support.hdf5 import StoredArray


@job_script
def compute_pod(job: Job) -> None:
    field = Field.load(job.input.field, lazy=True)
    correlation = StoredArray.load(job.input.correlation, lazy=True).values
    settings = job.params.settings["pod"]
    pod(field, **settings, energy=job.params.energy, correlation=correlation).save(job.output.modes)
