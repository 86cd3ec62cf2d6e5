"""Every snapshot on a grid, of the fit or of some of its POD modes."""

from pathlib import Path
from typing import Any

from meshless_modes.exports.files.series import export
from meshless_modes.exports.page.sections import File, Section
from meshless_modes.pipeline.derived.inputs import Fitted, Record
from meshless_modes.support.words import counted

FILES = {
    "netcdf": File("series.nc", "The snapshots, as netCDF"),
    "paraview": File("series.pvd", "The snapshots for ParaView, with the folder series beside it"),
}


def check(_record: Record, **_: Any) -> None:
    """Any record can be exported."""


def write(
    fitted: Fitted, folder: Path, formats: list[str], modes: list[int] | None, grid: int | None
) -> list[Section]:
    files = [FILES[name] for name in formats]
    for file in files:
        export(fitted.pod(modes) if modes else fitted.field, folder / file.path, grid, modes=modes)
    numbers = modes and [mode + 1 for mode in modes]
    what = f"the mean and POD's modes {', '.join(map(str, numbers))}" if numbers else "the fit"
    verdict = f"{counted(len(fitted.field), 'snapshot')} of {what}, on a grid"
    summary = {"files": [file.path for file in files], "modes": numbers}
    return [Section("Time series", verdict, downloads=files, summary=summary)]
