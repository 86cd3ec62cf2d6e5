from job_script import Job, job_script
from meshless_modes.decompositions.mpod import mpod
from meshless_modes.study.decomposing import decompose_stored


@job_script
def compute_mpod(job: Job) -> None:
    modes = decompose_stored(mpod, job.params.arguments, job.input.field, job.input.correlation)
    modes.save(job.output.modes)
