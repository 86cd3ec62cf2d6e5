from pathlib import Path

from job_script import Job, job_script
from meshless_modes.exports.files.summary import write_summary
from meshless_modes.exports.page import writing
from meshless_modes.exports.text.fit_report import fit_sentences
from meshless_modes.study.running.outcome import warnings_in
from meshless_modes.support.hdf5 import load

FIT_RULES = ("read_particles", "learn_regression", "regress_particles")


@job_script
def write_page(job: Job) -> None:
    field, folder = load(job.input.field, lazy=True), Path(job.output.page).parent
    results = {Path(file).stem: load(file) for file in job.input.modes}
    case, logs = job.wildcards.case, Path(job.log[0]).parents[1]
    names = [f"{rule}/{case}" for rule in FIT_RULES]
    for name in results:
        names += [f"compute_{name}/{case}/measured/rbf", f"export_modes/{case}/measured/rbf/{name}"]
    lines = [line for name in names for line in warnings_in(logs / f"{name}.log")]
    warned = [line.split(": ", 2)[2] for line in lines]
    write_summary(folder, job.params.path, field, results.values(), warned)
    writing.write_page(
        folder,
        description=Path(job.input.inspection, "data.txt").read_text("utf-8"),
        fit=fit_sentences(field),
        warnings=warned,
        results=results,
        mean=field.mean,
    )
