from job_script import Job, job_script
from meshless_modes.model.particles import Particles


@job_script
def join_particles(job: Job) -> None:
    chunks = [Particles.load(chunk, lazy=True) for chunk in job.input.chunks]
    Particles.join(chunks).save(job.output.particles)
