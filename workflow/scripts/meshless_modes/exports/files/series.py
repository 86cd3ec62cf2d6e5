"""A field's snapshots on a lattice, as netCDF or as a time series for ParaView."""

import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from meshless_modes.decompositions.core.modes import Decomposition
from meshless_modes.exports.files.vtk import is_even, point_arrays, write_lattice, write_xml
from meshless_modes.model.derivatives import q_criterion
from meshless_modes.model.field import Field
from meshless_modes.model.grids import Grid, GridChoice
from meshless_modes.model.quantities import velocity_components
from meshless_modes.model.spaces import PointSpace
from meshless_modes.support.errors import Choice, InputError
from meshless_modes.support.files import PARTIAL, PathName
from meshless_modes.support.hdf5 import written_hdf5

# Times, samples and marks of the fluid, as from `Grid.series`.
Slabs = Iterable[tuple[np.ndarray, np.ndarray, np.ndarray]]


def export(
    source: Field | Decomposition,
    path: PathName,
    grid: GridChoice = None,
    *,
    modes: Choice = None,
    snapshots: Choice = None,
    add_mean: bool = True,
) -> None:
    """Write a field, or the reconstruction from a result's `modes`, with any vorticity and Q.

    path: ends in .nc for netCDF; in .pvd for ParaView, with a file for each snapshot in the folder
        of the same name; or in .vti for a single snapshot, such as the mean.
    grid: as for `Field.to_xarray`.
    The record is never held whole, and the file appears only once it is complete.
    """
    target, field = Path(path), _field_of(source, modes)
    suffix, dim = target.suffix.lower(), field.space.dim
    if suffix not in (".nc", ".pvd", ".vti"):
        raise InputError(f"{target}: export writes .nc (netCDF), or .pvd or .vti (ParaView)")
    if snapshots is not None:
        field = field.select(snapshots)
    if suffix != ".nc" and dim > 3:
        raise InputError(f"{target}: ParaView takes at most 3D, and this field is {dim}D")
    lattice = Grid.of(field.space, field.metadata, grid)
    if suffix == ".vti" and not (len(field) == 1 and is_even(lattice.lines)):
        raise InputError(f"{target}: a .vti holds one snapshot on an even grid: write a .pvd")
    slabs = lattice.series(field, add_mean=add_mean, with_gradient=_has_vorticity(field))
    if suffix == ".nc":
        _write_netcdf(target, lattice, slabs, len(field))
    elif suffix == ".pvd":
        _write_collection(target, lattice, slabs)
    else:
        _write_snapshot(target, lattice, *(one[0] for one in next(slabs)))


def _field_of(source: Field | Decomposition, modes: Choice) -> Field:
    if isinstance(source, Decomposition):
        return source.to_field(modes)
    if not isinstance(source, Field):
        raise InputError(f"export takes a Field or modes, not {type(source).__name__}")
    if modes is not None:
        raise InputError("a Field has no modes to choose: export the result of a decomposition")
    return source


def _has_vorticity(field: Field) -> bool:
    space = field.space
    # Points in a plane of a 3D space tell nothing of the derivatives across it.
    if isinstance(space, PointSpace) and not np.ptp(space.points, axis=0).all():
        return False
    return bool(velocity_components(field.metadata, field.n_components, space.dim))


def _write_netcdf(path: Path, grid: Grid, slabs: Slabs, n_t: int) -> None:
    import h5netcdf

    with written_hdf5(path) as sink, h5netcdf.File(sink, "w") as file:
        start = 0
        for slab in slabs:
            dataset = grid.snapshots(*slab)
            if start == 0:
                _define(file, dataset, n_t)
            stop = start + dataset.sizes["time"]
            for name, variable in dataset.variables.items():
                if "time" in variable.dims:
                    file[name][start:stop] = variable.values.astype(file[name].dtype)
            start = stop
            sink.check()


def _define(file: Any, dataset: Any, n_t: int) -> None:
    """Lay out the file for a whole record like `dataset`, and write what is steady."""
    file.dimensions = dict(dataset.sizes) | {"time": n_t}
    file.attrs.update(dataset.attrs)
    labels = " ".join(name for name in dataset.coords if name not in dataset.dims)
    for name, variable in dataset.variables.items():
        is_mark, is_data = variable.dtype == bool, name in dataset.data_vars
        stored = file.create_variable(
            name,
            variable.dims,
            np.int8 if is_mark else variable.dtype,
            fillvalue=variable.dtype.type("nan") if is_data and not is_mark else None,
        )
        stored.attrs.update(variable.attrs)
        if is_mark:
            stored.attrs["dtype"] = "bool"  # netCDF has none, and xarray reads this.
        if is_data and labels:
            stored.attrs["coordinates"] = labels
        if "time" not in variable.dims:
            stored[:] = variable.values


def _write_collection(path: Path, grid: Grid, slabs: Slabs) -> None:
    """An earlier series of this name stays whole until the new one is."""
    folder, scratch = path.with_suffix(""), path.with_name(f"{PARTIAL}{path.stem}")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, where the snapshots of {path.name} need a folder")
    root = Element("VTKFile", type="Collection", version="0.1")
    collection, suffix = SubElement(root, "Collection"), "vti" if is_even(grid.lines) else "vtr"
    shutil.rmtree(scratch, ignore_errors=True)
    try:
        for slab in slabs:
            for time, samples, fluid in zip(*slab, strict=True):
                name = f"snapshot_{len(collection):06d}.{suffix}"
                _write_snapshot(scratch / name, grid, time, samples, fluid)
                SubElement(collection, "DataSet", timestep=str(time), file=f"{folder.name}/{name}")
        path.unlink(missing_ok=True)
        folder.mkdir(exist_ok=True)
        for earlier in folder.iterdir():
            if re.fullmatch(r"snapshot_\d{6,}\.vt[ir]", earlier.name):
                earlier.unlink()
        for file in scratch.iterdir():
            file.replace(folder / file.name)
        write_xml(path, root)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _write_snapshot(
    path: Path, grid: Grid, time: float, samples: np.ndarray, fluid: np.ndarray
) -> None:
    gradient = samples[..., 1:] if samples.shape[-1] > 1 else None
    arrays = point_arrays("", samples[..., 0], gradient, grid.metadata)
    if gradient is not None:
        arrays["Q"] = q_criterion(gradient, grid.metadata)[:, None]
    arrays["fluid"] = fluid[:, None]
    whole = {name: np.nan_to_num(grid.spread(values.T)).T for name, values in arrays.items()}
    facts = {"TimeValue": time} | ({"synthetic": 1.0} if grid.metadata.synthetic else {})
    write_lattice(path, grid.lines, whole, facts)
