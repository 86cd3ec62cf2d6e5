import numpy as np

from job_script import Job, job_script
from meshless_modes.model.field import Field
from meshless_modes.study.scores import amplitudes, norms, with_trapezoid_weights
from meshless_modes.support.files import write_json
from meshless_modes.support.hdf5 import StoredArray


@job_script
def measure_reference(job: Job) -> None:
    record = Field.load(job.input.record, lazy=True)
    correlation = StoredArray.load(job.input.correlation).values
    reference = {"norms": norms(correlation), "amplitudes": amplitudes(correlation)}
    # Only a regular grid has trapezoid weights.
    trapezoid = np.empty((0, 0))
    if grid_shape := record.metadata.settings["case"]["grid_shape"]:
        trapezoid = with_trapezoid_weights(record, grid_shape).correlation()
        reference["trapezoid_norms"] = norms(trapezoid)
    StoredArray(trapezoid, record.metadata).save(job.output.trapezoid)
    write_json(job.output.reference, reference)
