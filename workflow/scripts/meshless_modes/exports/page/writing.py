"""What goes on the page. The template escapes every text, so a user's names stay text."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from meshless_modes.exports.page.leading_rows import leading_rows
from meshless_modes.exports.page.sections import Section
from meshless_modes.exports.page.volumes import volumes
from meshless_modes.exports.text.highlights import Result, highlights
from meshless_modes.exports.text.names import labelled
from meshless_modes.exports.text.remarks import remarks
from meshless_modes.model.field import Field
from meshless_modes.support.files import PathName, write_text

MODES_IN_3D = 6
LINKED = (".csv", "_temporal.csv", ".vti", ".gif", ".h5")


def write_page(
    folder: PathName,
    *,
    description: str,
    fit: Sequence[str],
    verdicts: Sequence[tuple[str, str]],
    warnings: Sequence[str],
    results: Mapping[str, Result],
    titles: Mapping[str, str],
    mean: Field | None,
    source: Sequence[str] = (),
    command: str = "",
    derived: Sequence[Section] = (),
) -> None:
    """Write index.html. It shows seeding.png and links the results that are under `folder`.

    description: what `describe` says of the particles. fit: sentences on the fit and its error.
    verdicts: how far to trust each part, after its name.
    results, titles: by the name that their files have.
    """
    folder = Path(folder)
    sections = [_result(result, name, titles[name], folder) for name, result in results.items()]
    if mean is not None:
        sections.append(_mean(mean, folder))
    first = next(iter(results.values()), mean)
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("index.html").render(
        title="Modes" if first is None else labelled("Modes", first.metadata),
        description=description,
        fit=fit,
        verdicts=verdicts,
        warnings=list(dict.fromkeys(warnings)),
        seeding=_found(folder, "seeding.png"),
        occupancy=_found(folder, "occupancy.png"),
        sections=sections,
        plotly=_plotly() if any(section["volumes"] for section in sections) else None,
    )
    write_text(folder / "index.html", page)


def _result(result: Result, name: str, title: str, folder: Path) -> dict[str, Any]:
    metadata, space = result.metadata, result.shapes.space
    modes = highlights(result, MODES_IN_3D)
    structures = {mode.caption(metadata): mode.coefficients for mode in modes}
    return {
        "name": name,
        "title": title,
        "remarks": remarks(result),
        "doubt": f"{result.doubt}." if result.doubt else None,
        "chart": _found(folder, f"{name}.png"),
        "convergence": _found(folder, f"{name}_convergence.png"),
        "table": leading_rows(result),
        "maps": [],
        "volumes": volumes(space, structures, metadata),
        "files": _files(folder, name),
    }


def _mean(mean: Field, folder: Path) -> dict[str, Any]:
    space, metadata, values = mean.space, mean.metadata, mean.coefficients[0]
    return {
        "name": "mean",
        "title": "Time mean",
        "remarks": [],
        "chart": _found(folder, "mean.png"),
        "convergence": None,
        "table": None,
        "maps": [],
        "volumes": volumes(space, {"Time mean": values}, metadata),
        "files": _files(folder, "mean"),
    }


def _files(folder: Path, name: str) -> list[str]:
    found = (file for ending in LINKED for file in sorted(folder.rglob(name + ending)))
    return [file.relative_to(folder).as_posix() for file in found]


def _found(folder: Path, name: str) -> str | None:
    """A picture that has been written already."""
    return next(map(_encoded, folder.rglob(name)), None)


def _encoded(path: Path) -> str:
    return "data:image/png;base64," + b64encode(path.read_bytes()).decode()


def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return get_plotlyjs()
