"""One decomposition of a stored field, as a job."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

from meshless_modes.model.field import Field
from meshless_modes.pipeline.recorded_warnings import Made, recording, with_warnings
from meshless_modes.study.planning.units import frequency
from meshless_modes.support.hdf5 import StoredArray

FREQUENCIES = ("spatial_band", "band_edges", "cutoff")


def decompose_stored(
    function: Callable[..., Made],
    configured: Mapping[str, Any],
    field_file: str,
    correlation_file: str | None = None,
) -> Made:
    """`configured` holds the function's arguments, with frequencies as the config gives them."""
    field = Field.load(field_file, lazy=True)
    arguments = {
        key: frequency(value, field.metadata) if key in FREQUENCIES else value
        for key, value in configured.items()
    }
    if correlation_file:
        arguments["correlation"] = StoredArray.load(correlation_file, lazy=True).values
    with recording() as warned:
        if "case" in field.metadata.settings:
            # The paper compares DMDs of turbulence, and expects none of them to rebuild the record.
            warnings.filterwarnings("ignore", "This DMD does not describe the record")
        modes = function(field, **arguments)
    return with_warnings(modes, warned)
