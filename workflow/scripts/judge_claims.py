from pathlib import Path

from job_script import Job, job_script
from meshless_modes.study.claims.table import judge_study
from meshless_modes.study.figures.numbers import load_numbers
from meshless_modes.study.planning.plan import Study
from meshless_modes.study.report.claims import claims_page, tally
from meshless_modes.study.report.pages import as_html, as_markdown
from meshless_modes.support.files import write_text


@job_script
def judge_claims(job: Job) -> None:
    figures = {Path(file).stem: load_numbers(file) for file in job.input.numbers}
    claims = judge_study(Study(job.config), figures)
    page = claims_page(claims)
    write_text(job.output.table, claims.to_csv(index=False, float_format="%.5g"))
    write_text(job.output.markdown, as_markdown(page))
    write_text(job.output.html, as_html(page))
    print(tally(claims))
