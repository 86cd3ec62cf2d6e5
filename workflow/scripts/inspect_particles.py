from job_script import Job, job_script
from meshless_modes.exports.files.bundle import write_inspection
from meshless_modes.pipeline.decompositions import rehearse
from meshless_modes.support.checkpoints import reopened


@job_script
def inspect_particles(job: Job) -> None:
    particles = reopened(job.input.particles)
    rehearse(job.params.chosen, particles.times[particles.counts > 0], particles.metadata)
    write_inspection(particles, reopened(job.input.domain), job.output.folder)
