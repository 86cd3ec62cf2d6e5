import pandas as pd

from job_script import Job, job_script
from meshless_modes.study.scores import relative_norms
from meshless_modes.support.files import read_json, write_text
from meshless_modes.support.hdf5 import load


@job_script
def score_draw(job: Job) -> None:
    gridded = load(job.input.record_correlation, lazy=True).values
    norms, rows = read_json(job.input.reference)["norms"], []
    for row, file in zip(job.params.rows, job.input.fields, strict=True):
        field = load(file, lazy=True)
        spectral = relative_norms(field.correlation(), gridded, norms)["spectral"]
        rows.append(row | {"synthetic": field.metadata.synthetic, "spectral": spectral})
    write_text(job.output.table, pd.DataFrame(rows).to_csv(index=False))
