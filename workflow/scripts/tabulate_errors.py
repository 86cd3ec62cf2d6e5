import pandas as pd

from job_script import Job, job_script
from meshless_modes.support.files import read_json, write_text

COLUMNS = (
    "case synthetic k draw noise sampling method ridge points_per_centre points_per_function "
    "spectral frobenius sigma3_ratio sigma100_ratio field_error "
    "spectral_trapezoid frobenius_trapezoid"
)


@job_script
def tabulate_errors(job: Job) -> None:
    pairs = zip(job.params.rows, job.input.scores, strict=True)
    table = pd.DataFrame([row | read_json(file) for row, file in pairs], columns=COLUMNS.split())
    write_text(job.output.table, table.to_csv(index=False))
