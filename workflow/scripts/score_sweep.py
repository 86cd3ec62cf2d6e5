import warnings
from pathlib import Path

from job_script import Job, job_script
from meshless_modes.exports.derived.sweep import write_sweep
from meshless_modes.exports.page.sections import write_sections
from meshless_modes.exports.plots.figures import VECTOR_FORMATS, figure_output
from meshless_modes.fitting.options import Options
from meshless_modes.pipeline.sweep.plan import ThinnedFit
from meshless_modes.pipeline.sweep.scoring import score
from meshless_modes.pipeline.sweep.thinning import Outcome, SplitRecord
from meshless_modes.preparation.screening import screen
from meshless_modes.support.checkpoints import reopened
from meshless_modes.support.hdf5 import load


@job_script
def score_sweep(job: Job) -> None:
    with warnings.catch_warnings(action="ignore"):  # The whole record's fit gives them.
        screened = screen(reopened(job.input.particles), reopened(job.input.domain))
    fits = (ThinnedFit(**fit) for fit in job.params.fits)
    sweep = score(
        SplitRecord(screened, job.params.seed),
        Options.of(**job.params.arguments),
        reopened(job.input.field),
        zip(fits, map(Outcome.load, job.input.outcomes), strict=True),
        load(job.input.correlation, lazy=True).values,
    )
    folder = Path(job.output.table).parent
    for suffix in VECTOR_FORMATS:  # An earlier run may have asked for other formats.
        Path(job.output.figure).with_suffix(f".{suffix}").unlink(missing_ok=True)
    with figure_output(**job.params.figures):
        write_sections(job.output.sections, [write_sweep(sweep, folder)])
