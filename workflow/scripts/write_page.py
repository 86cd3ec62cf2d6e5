from pathlib import Path

from job_script import Job, job_script
from meshless_modes.exports.fit_report import fit_sentences
from meshless_modes.exports.page import writing
from meshless_modes.support.storage import load

FIT_RULES = ("read_particles", "learn_regression", "regress_particles")


@job_script
def write_page(job: Job) -> None:
    field, logs = load(job.input.field, lazy=True), Path(job.log[0]).parents[1]
    results = {Path(file).stem: load(file) for file in job.input.modes}
    fit_logs = [logs / rule / f"{job.wildcards.case}.log" for rule in FIT_RULES]
    mode_logs = [logs / f"compute_{name}/{job.wildcards.case}/measured/rbf.log" for name in results]
    texts = [log.read_text("utf-8") for log in (*fit_logs, *mode_logs) if log.is_file()]
    lines = [line for text in texts for line in text.splitlines() if line.startswith("warning: ")]
    writing.write_page(
        Path(job.output.page).parent,
        description=Path(job.input.inspection, "data.txt").read_text("utf-8"),
        fit=fit_sentences(field),
        warnings=[line.split(": ", 2)[2] for line in lines],
        results=results,
        mean=field.mean,
    )
