from pathlib import Path

from job_script import Job, job_script
from meshless_modes.pipeline.reading import Source
from meshless_modes.support.checkpoints import unfinished


@job_script
def read_particles(job: Job) -> None:
    choice = job.params.choice
    source = Source(
        job.params.path,
        **job.params.settings,
        snapshots=choice["stretch"] and slice(*choice["stretch"]),
        most_snapshots=choice["snapshots"],
        reject_outliers=choice["reject_outliers"],
    )
    with unfinished(Path(job.output.particles).parent) as store:
        source.read(store).save(job.output.particles)
