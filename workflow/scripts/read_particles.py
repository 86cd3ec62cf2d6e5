from job_script import Job, job_script
from meshless_modes.readers import detect


@job_script
def read_particles(job: Job) -> None:
    settings = job.params.settings
    first = slice(settings.pop("snapshots"))
    detect.read_particles(job.params.path, **settings).select(first).save(job.output.particles)
