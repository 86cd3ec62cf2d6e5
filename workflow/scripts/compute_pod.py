from job_script import Job, job_script
from meshless_modes.decompositions.pod import pod
from meshless_modes.study.decomposing import decompose_stored


@job_script
def compute_pod(job: Job) -> None:
    modes = decompose_stored(pod, job.params.arguments, job.input.field, job.input.correlation)
    modes.save(job.output.modes)
