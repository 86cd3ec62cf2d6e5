"""VTK's XML files of values on a lattice, which ParaView opens. They need no VTK library."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np

from meshless_modes.exports.plots.raster import Raster
from meshless_modes.model.derivatives import curl
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.quantities import component_names, velocity_components
from meshless_modes.support.files import PathName, written_whole

EVEN_WITHIN = 1e-3  # of a step


def point_arrays(
    name: str, values: np.ndarray, gradient: np.ndarray | None, metadata: Metadata
) -> dict[str, np.ndarray]:
    """The velocity and its vorticity, if there is a `gradient`, and each other component by itself.

    values: (n_points, n_components). The velocity is called `name`, and the others start with it.
    """
    count, prefix = values.shape[1], name and f"{name}_"
    arrays, velocity = {}, []
    if gradient is not None:
        velocity = velocity_components(metadata, count, gradient.shape[-1])
        # ParaView draws arrows and streamlines only of three components.
        arrays[name or "velocity"] = np.pad(values[:, velocity], [(0, 0), (0, 3 - len(velocity))])
        arrays[f"{prefix}vorticity"] = curl(gradient, metadata).reshape(len(values), -1)
    for at, own in enumerate(component_names(metadata, count)):
        if at not in velocity:
            key = prefix + own
            while key in (*arrays, "fluid") or (velocity and key == "Q"):
                key += "_"
            arrays[key] = values[:, [at]]
    return arrays


def write_image(path: PathName, raster: Raster, arrays: dict[str, np.ndarray]) -> None:
    """Write `arrays`, each (n_points, n_components) at `raster.points`, with the mask `fluid`.

    Values outside the fluid are zero. Where it moves, `fluid_share` is each point's share of the
    time as fluid.
    """
    arrays = arrays | {"fluid": np.ones((len(raster.points), 1))}
    if raster.time_shares is not None:
        arrays["fluid_share"] = raster.time_shares[:, None]
    write_lattice(path, raster.lines, {name: raster.spread(one, 0) for name, one in arrays.items()})


def write_lattice(
    path: PathName,
    lines: Sequence[np.ndarray],
    arrays: Mapping[str, np.ndarray],
    facts: Mapping[str, float] | None = None,
) -> None:
    """Write `arrays`, each (*lattice, n_components), and single numbers as `facts`.

    The file is ImageData (.vti) if the `lines` are even, and a RectilinearGrid (.vtr) if not.
    A 2D lattice lies in the plane z = 0.
    """
    lines = [*lines, *[np.zeros(1)] * (3 - len(lines))]
    kind = "ImageData" if is_even(lines) else "RectilinearGrid"
    extent = " ".join(f"0 {len(line) - 1}" for line in lines)
    root = Element(
        "VTKFile", type=kind, version="1.0", byte_order="LittleEndian", header_type="UInt64"
    )
    lattice = SubElement(root, kind, WholeExtent=extent)
    if facts:
        field_data = SubElement(lattice, "FieldData")
        for name, value in facts.items():
            _add_array(field_data, name, np.array([[value]]), "<f8").set("NumberOfTuples", "1")
    piece = SubElement(lattice, "Piece", Extent=extent)
    point_data = SubElement(piece, "PointData")
    for name, values in arrays.items():
        _add_array(point_data, name, values, "<f4")
    if kind == "ImageData":
        lattice.set("Origin", " ".join(str(line[0]) for line in lines))
        lattice.set("Spacing", " ".join(str(_step(line)) for line in lines))
    else:
        coordinates = SubElement(piece, "Coordinates")
        for name, line in zip("xyz", lines, strict=True):
            _add_array(coordinates, name, line[:, None], "<f8")
    write_xml(path, root)


def write_xml(path: PathName, root: Element) -> None:
    with written_whole(path) as scratch:
        ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)


def is_even(lines: Sequence[np.ndarray]) -> bool:
    return all(
        np.ptp(line - _step(line) * np.arange(len(line))) <= EVEN_WITHIN * _step(line)
        for line in lines
    )


def _step(line: np.ndarray) -> float:
    return float(np.ptp(line) / (len(line) - 1)) if len(line) > 1 else 1.0


def _add_array(parent: Element, name: str, values: np.ndarray, dtype: str) -> Element:
    # VTK runs through components fastest, then x.
    content = np.moveaxis(values, -1, 0).astype(dtype).tobytes(order="F")
    element = SubElement(
        parent,
        "DataArray",
        type=np.dtype(dtype).name.title(),
        Name=name,
        NumberOfComponents=str(values.shape[-1]),
        format="binary",
    )
    element.text = b64encode(len(content).to_bytes(8, "little") + content).decode()
    return element
