from job_script import Job, job_script
from meshless_modes.decompositions.dmd import dmd
from meshless_modes.model.field import Field
from meshless_modes.study.units import frequency
from meshless_modes.support.storage import StoredArray


@job_script
def compute_dmd(job: Job) -> None:
    field = Field.load(job.input.field, lazy=True)
    correlation = StoredArray.load(job.input.correlation, lazy=True).values
    settings = job.params.settings
    band = frequency(settings["band"], field.metadata)
    dmd(field, **settings["dmd"], spatial_band=band, correlation=correlation).save(job.output.modes)
