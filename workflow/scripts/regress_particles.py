import warnings
from shutil import copyfile

from job_script import Job, job_script
from meshless_modes.exports.text.fit_report import describe_fit, doubts_of_fit, held_out_error
from meshless_modes.pipeline.scales import UNSCALED, Scales
from meshless_modes.support.files import write_json, written_whole
from meshless_modes.support.hdf5 import load


def _link(source: str, target: str) -> None:
    # Not a symbolic link: through one, an older fit would seem no newer than the last one's modes.
    with written_whole(target) as scratch:
        scratch.unlink(missing_ok=True)
        try:
            scratch.hardlink_to(source)
        except OSError:
            copyfile(source, scratch)


@job_script
def regress_particles(job: Job) -> None:
    if (scales := Scales(**job.params.scales)) == UNSCALED:
        _link(job.input.field, job.output.field)
    else:
        scales.applied(load(job.input.field, lazy=True)).save(job.output.field)
    field = load(job.output.field, lazy=True)
    for doubt in doubts_of_fit(field):
        warnings.warn(doubt, stacklevel=1)
    write_json(
        job.output.fit,
        {"held_out_error": held_out_error(field), "facts": dict(describe_fit(field))},
    )
