from job_script import Job, job_script
from meshless_modes.exports.files.bundle import write_inspection
from meshless_modes.exports.plots.figures import figure_output
from meshless_modes.pipeline.derived.inputs import Record
from meshless_modes.pipeline.derived.steps import check_before_fit
from meshless_modes.pipeline.reading import Source
from meshless_modes.pipeline.scales import Scales
from meshless_modes.support.checkpoints import reopened


@job_script
def inspect_particles(job: Job) -> None:
    particles, domain = reopened(job.input.particles), reopened(job.input.domain)
    record = Record.of(Source.of_case(job.params.path, job.params.reading), particles, domain)
    Scales(**job.params.scales).check(particles)
    check_before_fit(record, job.params.viscosity, job.params.chosen, job.params.derived)
    with figure_output(**job.params.figures):
        write_inspection(particles, domain, job.output.folder)
