from pathlib import Path

from job_script import Job, job_script
from meshless_modes.study.planning.plan import Study
from meshless_modes.study.report.pages import as_html
from meshless_modes.study.report.provenance import errors_page, provenance_page, timings_page
from meshless_modes.support.files import write_text


@job_script
def describe_run(job: Job) -> None:
    write_text(job.output.errors, as_html(errors_page(Path(job.input.errors))))
    write_text(job.output.timings, as_html(timings_page(Path(job.log[0]).parent)))
    write_text(job.output.provenance, as_html(provenance_page(Study(job.config))))
