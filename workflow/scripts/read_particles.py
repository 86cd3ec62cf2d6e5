from pathlib import Path

from job_script import Job, job_script
from meshless_modes.pipeline.reading import Source
from meshless_modes.support.checkpoints import unfinished


@job_script
def read_particles(job: Job) -> None:
    source = Source.of_case(job.params.path, job.params.reading)
    with unfinished(Path(job.output.particles).parent) as store:
        source.read(store).save(job.output.particles)
