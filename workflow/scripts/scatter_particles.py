from dataclasses import asdict

from job_script import Job, job_script
from meshless_modes.model.field import Field
from meshless_modes.study.planning.labels import Sample, chunk_slice
from meshless_modes.study.sampling.scatter import scatter


@job_script
def scatter_particles(job: Job) -> None:
    scatter(
        Field.load(job.input.record, lazy=True),
        **asdict(Sample.parse(job.wildcards.sample)),
        snapshots=chunk_slice(job.wildcards.chunk),
        seed=job.params.seed,
    ).save(job.output.particles)
