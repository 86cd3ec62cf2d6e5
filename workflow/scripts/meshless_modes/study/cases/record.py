"""From a flow on fixed points to the record that a study starts from."""

from dataclasses import replace

import numpy as np

from meshless_modes.model.clock import time_weights
from meshless_modes.model.field import Field
from meshless_modes.model.spaces import PointSpace
from meshless_modes.study.sampling.grid import RectilinearGrid
from meshless_modes.study.sampling.lazy import in_memory_if_small
from meshless_modes.support.arrays import LazyRows, slabs


def as_record(flow: Field, source: str, strouhal_factor: float | None) -> Field:
    """The fluctuations of `flow` in float32, with `metadata.settings["case"]` filled in."""
    assert isinstance(flow.space, PointSpace)
    values = in_memory_if_small(flow.coefficients)
    mean, rms = _mean_and_rms(replace(flow, coefficients=values))
    grid = RectilinearGrid.find(flow.space.points)
    case = {"strouhal_factor": None, "y_down": False, **flow.metadata.settings.get("case", {})}
    case.update(
        source=source,
        rms=rms,
        strouhal_factor=strouhal_factor or case["strouhal_factor"],
        grid_shape=list(grid.shape) if grid and grid.in_order else None,
    )
    metadata = flow.metadata.after("case", **case)
    offset = mean.astype(values.dtype)
    rest = LazyRows(values.shape, np.dtype("f4"), lambda start, stop: values[start:stop] - offset)
    # A saved field may have had a mean taken off already.
    whole = mean if flow.mean is None else mean + flow.mean.evaluate(flow.space.points, 0)
    return Field(
        flow.times,
        rest[:] if isinstance(values, np.ndarray) else rest,
        flow.space,
        Field(flow.times[:1], whole[None].astype("f4"), flow.space, metadata=metadata),
        metadata,
    )


def _mean_and_rms(flow: Field) -> tuple[np.ndarray, float]:
    """The time mean, and the rms fluctuation over time, space and components.

    Both come from one pass, since a pass over a long record takes minutes.
    """
    weights, values = time_weights(flow.times), flow.coefficients
    # Sums of differences from the first snapshot, so that a large mean cancels nothing.
    first = values[0].astype(np.float64)
    total, squares = np.zeros_like(first), np.zeros_like(first)
    for rows in slabs(values.shape):
        for weight, snapshot in zip(weights[rows], values[rows], strict=True):
            change = snapshot - first
            weighted = weight * change
            total += weighted
            squares += weighted * change
    variance = flow.space.metric.data @ (squares - total**2).mean(axis=1)
    return first + total, float(np.sqrt(max(variance, 0)))
