from job_script import Job, job_script
from meshless_modes.exports.files.bundle import write_inspection
from meshless_modes.exports.plots.figures import figure_output
from meshless_modes.support.checkpoints import reopened


@job_script
def inspect_particles(job: Job) -> None:
    particles, domain = reopened(job.input.particles), reopened(job.input.domain)
    with figure_output(**job.params.figures):
        write_inspection(particles, domain, job.output.folder)
