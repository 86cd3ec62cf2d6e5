from job_script import Job, job_script
from meshless_modes.decompositions.towne.decomposition import spod_towne
from meshless_modes.model.field import Field
from meshless_modes.study.planning.units import frequency


@job_script
def compute_towne(job: Job) -> None:
    field = Field.load(job.input.field, lazy=True)
    settings = job.params.settings
    band = frequency(settings["band"], field.metadata)
    spod_towne(field, **settings["towne"], spatial_band=band).save(job.output.modes)
