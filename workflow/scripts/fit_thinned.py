import warnings
from pathlib import Path

from job_script import Job, job_script
from meshless_modes.fitting.options import Options
from meshless_modes.pipeline.sweep import thinning
from meshless_modes.preparation.screening import screen
from meshless_modes.support.checkpoints import reopened, unfinished


@job_script
def fit_thinned(job: Job) -> None:
    with warnings.catch_warnings(action="ignore"):  # The whole record's fit gives them.
        screened = screen(reopened(job.input.particles), reopened(job.input.domain))
    record, fit = thinning.SplitRecord(screened, job.params.seed), job.params.fit
    options = Options.of(**fit["arguments"])
    with unfinished(Path(job.output.outcome).parent) as root:
        outcome = thinning.fit_thinned(
            record, fit["k"], fit["draw"], options, root, job.params.weights
        )
    outcome.save(job.output.outcome)
