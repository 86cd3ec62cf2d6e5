"""What goes on the page. The template escapes every text, so a user's names stay text."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from meshless_modes.exports.page.leading_rows import leading_rows
from meshless_modes.exports.page.volumes import volumes
from meshless_modes.exports.plots.charts import draw_summary, summary_height
from meshless_modes.exports.plots.overview import MODES_ON_A_PAGE
from meshless_modes.exports.plots.panels import POINTS_IN_A_PANEL, Panels
from meshless_modes.exports.plots.raster import domain_of, planes
from meshless_modes.exports.plots.style import PAGE_WIDTH, fixed_figure, save_figure, styled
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
    modes, views = highlights(result, MODES_IN_3D), planes(domain_of(space), POINTS_IN_A_PANEL)
    shown = modes[:MODES_ON_A_PAGE]
    with styled():
        figure = fixed_figure((PAGE_WIDTH, summary_height(titled=False)))
        draw_summary(figure, result, shown)
        chart = _picture(figure)
    structures = {mode.caption(metadata): mode.coefficients for mode in modes}
    return {
        "name": name,
        "title": title,
        "remarks": remarks(result),
        "doubt": f"{result.doubt}." if result.doubt else None,
        "chart": chart,
        "convergence": _found(folder, f"{name}_convergence.png"),
        "table": leading_rows(result),
        "maps": [
            _map(Panels.of(space, mode.coefficients, views, metadata), mode.caption(metadata))
            for mode in shown
        ],
        "volumes": volumes(space, structures, metadata),
        "files": _files(folder, name),
    }


def _mean(mean: Field, folder: Path) -> dict[str, Any]:
    space, metadata, values = mean.space, mean.metadata, mean.coefficients[0]
    panels = Panels.of(space, values, planes(domain_of(space), POINTS_IN_A_PANEL), metadata)
    return {
        "name": "mean",
        "title": "Time mean",
        "remarks": [],
        "chart": None,
        "convergence": None,
        "table": None,
        "maps": [
            _map(panels, "The mean, which is taken off before decomposing", metadata.value_unit)
        ],
        "volumes": volumes(space, {"Time mean": values}, metadata),
        "files": _files(folder, "mean"),
    }


def _map(panels: Panels, caption: str, unit: str = "") -> dict[str, Any]:
    with styled():
        figure = fixed_figure(panels.size)
        panels.draw(figure, "", unit)
        return {"caption": caption, "picture": _picture(figure), "narrow": len(panels) == 1}


def _files(folder: Path, name: str) -> list[str]:
    found = (file for ending in LINKED for file in sorted(folder.rglob(name + ending)))
    return [file.relative_to(folder).as_posix() for file in found]


def _found(folder: Path, name: str) -> str | None:
    """A picture that has been written already."""
    return next(map(_encoded, folder.rglob(name)), None)


def _picture(figure: Figure) -> str:
    with TemporaryDirectory() as scratch:
        save_figure(figure, path := Path(scratch, "figure.png"))
        return _encoded(path)


def _encoded(path: Path) -> str:
    return "data:image/png;base64," + b64encode(path.read_bytes()).decode()


def _plotly() -> str:
    from plotly.offline import get_plotlyjs

    return get_plotlyjs()
