from pathlib import Path

from job_script import Job, job_script
from meshless_modes.readers import detect
from meshless_modes.support.store import unfinished


@job_script
def read_particles(job: Job) -> None:
    settings = job.params.settings
    first = slice(settings.pop("snapshots"))
    with unfinished(Path(job.output.particles).parent) as store:
        particles = detect.read_particles(job.params.path, **settings, store=store)
        particles.part(first).save(job.output.particles)
