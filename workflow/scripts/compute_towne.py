from job_script import Job, job_script
from meshless_modes.decompositions.towne.decomposition import spod_towne
from meshless_modes.study.decomposing import decompose_stored


@job_script
def compute_towne(job: Job) -> None:
    modes = decompose_stored(spod_towne, job.params.arguments, job.input.field)
    modes.save(job.output.modes)
