from pathlib import Path

from job_script import Job, job_script
from meshless_modes.fitting.cleaning import Cleaned
from meshless_modes.fitting.options import Options
from meshless_modes.fitting.regress import open_store
from meshless_modes.fitting.regression import Regression
from meshless_modes.preparation.screening import screen
from meshless_modes.support.checkpoints import reopened, unfinished


@job_script
def learn_regression(job: Job) -> None:
    screened = screen(reopened(job.input.particles), reopened(job.input.domain))
    options = Options.of(**job.params.method, **job.params.settings, estimate_errors=True)
    with (
        unfinished(Path(job.output.particles).parent) as root,
        open_store(root, screened, options) as store,
    ):
        cleaned = Cleaned.of(screened, options, store)
        Regression.learn(cleaned, options).save(job.output.regression)
        cleaned.velocities.fitted.save(job.output.particles)
