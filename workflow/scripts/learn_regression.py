from pathlib import Path

from job_script import Job, job_script
from meshless_modes.fitting.options import Options
from meshless_modes.pipeline.fitting import in_domain, learn
from meshless_modes.support.checkpoints import reopened, unfinished


@job_script
def learn_regression(job: Job) -> None:
    options = Options.of(**job.params.arguments, estimate_errors=True)
    screened = in_domain(reopened(job.input.particles), reopened(job.input.domain))
    with unfinished(Path(job.output.particles).parent) as root:
        learn(screened, options, root, job.output.regression, job.output.particles)
