import warnings

from job_script import Job, job_script
from meshless_modes.decompositions.dmd.decomposition import dmd
from meshless_modes.model.field import Field
from meshless_modes.study.planning.units import frequency
from meshless_modes.support.hdf5 import StoredArray


@job_script
def compute_dmd(job: Job) -> None:
    field = Field.load(job.input.field, lazy=True)
    correlation = StoredArray.load(job.input.correlation, lazy=True).values
    settings = job.params.settings
    band = frequency(settings["band"], field.metadata)
    if "case" in field.metadata.settings:
        # The paper compares DMDs of turbulence, and expects none of them to rebuild the record.
        warnings.filterwarnings("ignore", "This DMD does not describe the record")
    modes = dmd(
        field,
        **settings["dmd"],
        energy=job.params.energy,
        spatial_band=band,
        correlation=correlation,
    )
    modes.save(job.output.modes)
    print(modes.doubt or "")
