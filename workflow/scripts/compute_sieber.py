from job_script import Job, job_script
from meshless_modes.decompositions.sieber import spod_sieber
from meshless_modes.study.decomposing import decompose_stored


@job_script
def compute_sieber(job: Job) -> None:
    modes = decompose_stored(
        spod_sieber, job.params.arguments, job.input.field, job.input.correlation
    )
    modes.save(job.output.modes)
