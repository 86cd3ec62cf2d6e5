from job_script import Job, job_script
from meshless_modes.exports.files.bundle import write_results
from meshless_modes.exports.plots.figures import figure_output
from meshless_modes.pipeline.decompositions import DECOMPOSITIONS
from meshless_modes.support.hdf5 import load


@job_script
def export_modes(job: Job) -> None:
    modes, name = load(job.input.modes), job.wildcards.decomposition
    with figure_output(**job.params.figures):
        write_results(
            modes, job.output.folder, name, DECOMPOSITIONS[name].title, job.params.animated
        )
