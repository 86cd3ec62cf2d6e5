"""An array in a file or in memory, and what its attributes say: unit, dimensions, fill and scale.

It is NumPy's, h5py's or xarray's. The last two stay on disk until `loaded` reads them.
"""

import re
import warnings
from math import prod
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from meshless_modes.readers.raw import limits

_CODING = ("_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned")
# The roles that the CF conventions give by a standard name, a role or an axis.
_STATED_ROLES = {
    "time": "time|T",
    "track": "trajectory_id",
    "z": "depth|Z",
} | {
    role: f"(surface_)?(({way}ward|{axis})_(sea_water_velocity|air_velocity|wind)"
    f"|(sea_water|air)_{axis}_velocity)"
    for role, way, axis in [("u", "east", "x"), ("v", "north", "y"), ("w", "(up|down)", "z")]
}


def is_array(node: Any) -> bool:
    has_shape = getattr(node, "shape", None) is not None
    return has_shape and isinstance(getattr(node, "dtype", None), np.dtype)


def attributes(node: Any) -> Any:
    return getattr(node, "attrs", {})


def text_of(value: Any) -> str:
    """An attribute that should be text, or nothing."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    value = value.decode(errors="replace") if isinstance(value, bytes) else value
    return value.strip() if isinstance(value, str) else ""


def labelled(name: str, node: Any) -> str:
    """The name with the unit, if there is one: "x [mm]"."""
    unit = text_of(attributes(node).get("units", attributes(node).get("unit")))
    return f"{name} [{unit}]" if unit else name


def single_numbers(attrs: Any) -> dict[str, np.ndarray]:
    """The attributes of a group that are one number each, as its time may be."""
    arrays = {
        str(name): np.asarray(value)
        for name, value in attrs.items()
        if not isinstance(value, list | dict)
    }
    return {name: a for name, a in arrays.items() if a.size == 1 and a.dtype.kind in "fiu"}


def tree_of(dataset: Any) -> dict[str, Any]:
    """The variables of an xarray Dataset by label."""
    variables = {labelled(str(name), item): item for name, item in dataset.variables.items()}
    return single_numbers(dataset.attrs) | variables


def as_cells(values: np.ndarray) -> np.ndarray:
    """Text of any of NumPy's kinds as objects, which is how a table holds it."""
    if values.dtype.kind not in "SUO":
        return values
    cells = [text_of(cell) if isinstance(cell, bytes) else cell for cell in values.ravel().tolist()]
    return np.fromiter(cells, object, len(cells)).reshape(values.shape)


def attribute(node: Any, name: str) -> str:
    return text_of(attributes(node).get(name))


def stated_role(node: Any) -> str | None:
    marks = [attribute(node, name) for name in ("cf_role", "standard_name", "axis")]
    patterns = _STATED_ROLES.items()
    return next((role for m in marks for role, one in patterns if re.fullmatch(one, m)), None)


def dimension_names(node: Any) -> tuple[str, ...]:
    """A name for each axis, or "" where the file gives none."""
    if not isinstance(node, h5py.Dataset):
        return tuple(map(str, getattr(node, "dims", ("",) * len(node.shape))))
    if node.ndim == 1 and node.is_scale:
        return (Path(node.name).name,)
    if not node.attrs.keys() & {"DIMENSION_LABELS", "DIMENSION_LIST"}:
        return ("",) * node.ndim
    return tuple(Path(axis[0].name).name if len(axis) else axis.label for axis in node.dims)


def loaded(path: Path, *arrays: Any) -> list[np.ndarray]:
    """The arrays in memory, if they fit: a small file can declare huge ones."""
    limits.check_bytes(path, sum(prod(array.shape) * array.dtype.itemsize for array in arrays))
    return [decoded(array) for array in arrays]


def is_coded(node: Any) -> bool:
    """Whether `decoded` could change its numbers."""
    marks = (*_CODING, "valid_range", "valid_min", "valid_max")
    return any(mark in attributes(node) for mark in marks) or bool(getattr(node, "fillvalue", 0))


def decoded(node: Any, rows: slice | tuple = ()) -> np.ndarray:
    """NaN for what is filled, masked or out of its valid range, and what is packed scaled."""
    if np.ma.is_masked(node) and node.dtype.kind in "fiub":
        return node.astype(float).filled(np.nan)
    values, stated = np.asarray(node[rows]), attributes(node)
    if values.dtype.kind not in "fiu":
        return values
    missing = _out_of_range(node, values)
    if isinstance(node, h5py.Dataset) and node.fillvalue:
        missing = missing | (values == node.fillvalue)
    if coding := {name: np.squeeze(stated[name])[()] for name in _CODING if name in stated}:
        import xarray

        axes = [str(axis) for axis in range(values.ndim)]
        with warnings.catch_warnings(action="ignore", category=xarray.SerializationWarning):
            plain = xarray.decode_cf(xarray.Dataset({"it": (axes, values, coding)}))["it"].values
        # Whole numbers stay whole where they can, since floats would round long ids.
        if values.dtype.kind == "f" or not np.array_equal(plain, values):
            values = plain
    return np.where(missing, np.nan, values) if np.any(missing) else values


def _out_of_range(node: Any, values: np.ndarray) -> np.ndarray | bool:
    stated = attributes(node)
    # The range is that of the packed numbers, which xarray may have unpacked already.
    is_unpacked = getattr(node, "encoding", {}).keys() & {"scale_factor", "add_offset"}
    if is_unpacked or "_Unsigned" in stated:
        return False
    bounds = np.ravel(stated.get("valid_range", [-np.inf, np.inf]))
    if len(bounds) != 2:
        return False
    lower, upper = (
        np.ravel(stated.get(f"valid_{end}", bound))
        for end, bound in zip(("min", "max"), bounds, strict=True)
    )
    if not all(bound.size == 1 and bound.dtype.kind in "fiu" for bound in (lower, upper)):
        return False
    return bool(np.isfinite([lower, upper]).any()) and (values < lower[0]) | (values > upper[0])
