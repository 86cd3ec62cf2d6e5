from job_script import Job, job_script
from meshless_modes.decompositions.dmd.decomposition import dmd
from meshless_modes.study.decomposing import decompose_stored


@job_script
def compute_dmd(job: Job) -> None:
    modes = decompose_stored(dmd, job.params.arguments, job.input.field, job.input.correlation)
    modes.save(job.output.modes)
    print(modes.doubt or "")
