from pathlib import Path

from job_script import Job, job_script
from meshless_modes.exports.plots.figures import figure_output
from meshless_modes.pipeline.derived.inputs import Fitted
from meshless_modes.pipeline.derived.steps import derive
from meshless_modes.pipeline.reading import Source


@job_script
def derive_result(job: Job) -> None:
    name, source = job.wildcards.derived, Source.of_case(job.params.path, job.params.reading)
    fitted = Fitted(source, Path(job.input.field).parent)
    with figure_output(**job.params.figures):
        derive(name, job.params.arguments, fitted)
