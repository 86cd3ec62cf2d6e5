from pathlib import Path

from job_script import Job, job_script
from meshless_modes.preparation.outliers import reject_outliers
from meshless_modes.readers import read
from meshless_modes.support.checkpoints import unfinished


@job_script
def read_particles(job: Job) -> None:
    choice = job.params.choice
    stretch = choice["stretch"] and slice(*choice["stretch"])
    with unfinished(Path(job.output.particles).parent) as store:
        particles = read.read_particles(
            job.params.path, **job.params.settings, snapshots=stretch, store=store
        ).part(slice(choice["snapshots"]))
        particles = reject_outliers(particles) if choice["reject_outliers"] else particles
        particles.save(job.output.particles)
