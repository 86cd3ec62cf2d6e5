from job_script import Job, job_script
from meshless_modes.decompositions.sieber import spod_sieber
from meshless_modes.model.field import Field
from meshless_modes.study.planning.units import frequency
from meshless_modes.support.hdf5 import StoredArray


@job_script
def compute_sieber(job: Job) -> None:
    field = Field.load(job.input.field, lazy=True)
    correlation = StoredArray.load(job.input.correlation, lazy=True).values
    settings = job.params.settings["sieber"]
    settings["cutoff"] = frequency(settings["cutoff"], field.metadata)
    modes = spod_sieber(field, **settings, energy=job.params.energy, correlation=correlation)
    modes.save(job.output.modes)
