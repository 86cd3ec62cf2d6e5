from job_script import Job, job_script
from meshless_modes.model.field import Field
from meshless_modes.model.spaces import PointSpace
from meshless_modes.study.scores import (
    amplitudes,
    field_error,
    relative_norms,
    with_trapezoid_weights,
)
from meshless_modes.support.files import read_json, write_json
from meshless_modes.support.hdf5 import StoredArray


@job_script
def score_field(job: Job) -> None:
    field = Field.load(job.input.field, lazy=True)
    record = Field.load(job.input.record, lazy=True)
    correlation = StoredArray.load(job.input.correlation).values
    reference = read_json(job.input.reference)
    gridded = StoredArray.load(job.input.record_correlation, lazy=True).values

    scores: dict[str, float | bool | None] = {"synthetic": field.metadata.synthetic}
    scores |= relative_norms(correlation, gridded, reference["norms"])
    for name, ours in amplitudes(correlation).items():
        theirs = reference["amplitudes"][name]
        scores[f"{name}_ratio"] = ours / theirs if ours and theirs else None
    scores["field_error"] = field_error(field, record)
    if grid_shape := record.metadata.settings["case"]["grid_shape"]:
        # Bins sit on the grid's nodes, so they take its weights. An RBF integral needs none.
        if isinstance(field.space, PointSpace):
            correlation = with_trapezoid_weights(field, grid_shape).correlation()
        trapezoid = StoredArray.load(job.input.trapezoid, lazy=True).values
        errors = relative_norms(correlation, trapezoid, reference["trapezoid_norms"])
        scores |= {f"{name}_trapezoid": error for name, error in errors.items()}
    write_json(job.output.scores, scores)
