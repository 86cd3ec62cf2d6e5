"""VTK's XML ImageData files, which ParaView opens. Writing them needs no VTK library."""

from base64 import b64encode
from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np

from meshless_modes.exports.plots.raster import Raster
from meshless_modes.support.files import PathName, written_whole


def write_image(path: PathName, raster: Raster, arrays: dict[str, np.ndarray]) -> None:
    """Write `arrays`, each (n_points, n_components) at `raster.points`, with the mask `fluid`.

    Values outside the fluid are zero. Where it moves, `fluid_share` is each point's share of the
    time as fluid. A 2D raster lies in the plane z = 0.
    """
    arrays = arrays | {"fluid": np.ones((len(raster.points), 1))}
    if raster.time_shares is not None:
        arrays["fluid_share"] = raster.time_shares[:, None]
    missing = 3 - len(raster.shape)
    extent = " ".join(f"0 {count - 1}" for count in (*raster.shape, *[1] * missing))
    root = Element(
        "VTKFile", type="ImageData", version="1.0", byte_order="LittleEndian", header_type="UInt64"
    )
    image = SubElement(
        root,
        "ImageData",
        WholeExtent=extent,
        Origin=" ".join([str(line[0]) for line in raster.lines] + ["0"] * missing),
        Spacing=" ".join([str(line[1] - line[0]) for line in raster.lines] + ["1"] * missing),
    )
    point_data = SubElement(SubElement(image, "Piece", Extent=extent), "PointData")
    for name, values in arrays.items():
        # VTK runs through components fastest, then x.
        whole = np.moveaxis(raster.spread(values, 0), -1, 0)
        content = whole.astype("<f4").tobytes(order="F")
        SubElement(
            point_data,
            "DataArray",
            type="Float32",
            Name=name,
            NumberOfComponents=str(len(whole)),
            format="binary",
        ).text = b64encode(len(content).to_bytes(8, "little") + content).decode()
    with written_whole(path) as scratch:
        ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)
