from job_script import Job, job_script
from meshless_modes.fitting.binning import bin_radius, bin_values
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.study.planning.labels import chunk_slice
from meshless_modes.support.hdf5 import load


@job_script
def bin_particles(job: Job) -> None:
    particles = Particles.load(job.input.particles, lazy=True)
    grid = load(job.input.record, lazy=True).space
    radius = bin_radius(grid.domain, particles.counts.mean(), **job.params.settings)
    chunk = particles.select(chunk_slice(job.wildcards.chunk))
    metadata = particles.metadata.after("bin", radius=radius, **job.params.settings)
    values = bin_values(chunk, grid.points, radius)
    Field(chunk.times, values, grid, metadata=metadata).save(job.output.field)
