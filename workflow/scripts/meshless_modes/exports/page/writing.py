"""What goes on the page. The template escapes every text, so a user's names stay text."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from meshless_modes import __version__
from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.dmd.decomposition import DynamicModes
from meshless_modes.decompositions.towne.decomposition import SpectralModes
from meshless_modes.exports.page.files import Folder
from meshless_modes.exports.page.leading_rows import leading_rows
from meshless_modes.exports.page.sections import Section, Table
from meshless_modes.exports.page.viewer_data import colour_tables, mean_data, modes_data
from meshless_modes.exports.plots.maps import OUTLINES_EXPLAINED
from meshless_modes.exports.text.fit_report import record_verdicts
from meshless_modes.exports.text.highlights import Result
from meshless_modes.exports.text.names import labelled, unaligned, with_superscripts
from meshless_modes.exports.text.remarks import finding, normalisation, remarks
from meshless_modes.model.field import Field
from meshless_modes.model.metadata import Metadata
from meshless_modes.support.files import PathName, write_text
from meshless_modes.support.words import counted

SOURCES_NAMED = 3
# Where the page says more of the verdicts that have no part of their own.
ANCHORS = {"Record": "data", "Walls": "fit", "Fluid": "fit"}
OCCUPANCY_CAPTION = (
    f"The share of the time that each place is fluid. {OUTLINES_EXPLAINED}; the maps of the modes "
    "carry the same two lines. The mean at a place is over its times as fluid, and there is no "
    "fluctuation while it is empty. So a moving boundary adds modes of its own near it, at sums of "
    "the flow's frequencies."
)
CONVERGENCE_CAPTION = (
    "How the leading modes change as the record grows. The fit's error is against the true modes "
    "of this record. The sampling error is against those of an endless record of the same flow. "
    "An angle of 90° is no likeness at all."
)
CHART_CAPTIONS: dict[type, str] = {
    Modes: "The modes' energies, and the first ones' time series.",
    DynamicModes: "Each wave's amplitude and growth rate.",
    SpectralModes: "The spectrum, and the leading mode's share of the energy in each bin.",
}
Part = dict[str, Any]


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
    """Write index.html. It shows the figures and links the files that are under `folder`.

    description: what `describe` says of the particles. fit: what `fit_sentences` says.
    verdicts: how far to trust each part, after its title.
    results, titles: by the name that their files have.
    source: the input's paths. derived: sections whose paths are relative to `folder`.
    """
    files = Folder(Path(folder), derived)
    first = next(iter(results.values()), mean)
    metadata = Metadata() if first is None else first.metadata
    parts = [
        *(_result(result, name, titles[name], files) for name, result in results.items()),
        *([] if mean is None else [_mean(mean, files)]),
        *(_part(f"derived-{at}", section, files) for at, section in enumerate(derived, 1)),
        _data(description, metadata, source, command, files),
        _fit(fit, files),
    ]
    findings = {titles[name]: finding(result) for name, result in results.items()}
    of_derived = [(section.title, section.verdict) for section in derived]
    found = [
        (title, [findings.get(title, ""), verdict])
        for title, verdict in [*record_verdicts(metadata), *verdicts, *of_derived]
        if verdict or title in findings
    ]
    doubts = [*warnings, *(warning for section in derived for warning in section.warnings)]
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"sentence": _sentence, "superscripts": with_superscripts}
    page = environment.get_template("index.html").render(
        title=labelled(f"Modes of {_named(source)}" if source else "Modes", metadata),
        version=__version__,
        found=found,
        anchors=ANCHORS | {part["title"]: part["name"] for part in parts},
        warnings=list(dict.fromkeys(doubts)),
        parts=parts,
        colours=colour_tables(),
    )
    write_text(Path(folder, "index.html"), page)


def _part(name: str, section: Section, files: Folder, **extras: Any) -> Part:
    """What the template shows of a section. `name` is its anchor."""
    return {
        "name": name,
        "title": section.title,
        "menu": section.title,
        "facts": [],
        "warnings": section.warnings,
        "sentences": section.sentences,
        "summaries": [],
        "tables": section.tables,
        "viewer": None,
        "note": "",
        "figures": [files.figure(file) for file in section.figures],
        "downloads": files.links(section.downloads),
    } | extras


def _result(result: Result, name: str, title: str, files: Folder) -> Part:
    rows = "frequency and mode" if isinstance(result, SpectralModes) else "mode"
    downloads = {
        f"{name}.csv": f"Table with a row for each {rows}",
        f"{name}_temporal.csv": "Table of the modes' time series",
        f"{name}.vti": "The leading modes on a grid, for ParaView",
        f"{name}.gif": "Animation of a mode",
        f"{name}.h5": "The whole result, for meshless_modes.load",
    }
    section = Section(
        title,
        warnings=[result.doubt] if result.doubt else [],
        sentences=[line for line in remarks(result) if line != f"{result.doubt}."],
        figures=files.found({f"{name}_convergence.png": CONVERGENCE_CAPTION}),
        tables=leading_rows(result),
        downloads=files.found(downloads),
    )
    # The overview's first group is its charts. Its maps are the viewer's to draw.
    overviews = files.found({f"{name}.png": CHART_CAPTIONS[type(result)]})
    summaries = [files.figure(file, slice(1)) for file in overviews]
    viewer = modes_data(result)
    return _part(
        name, section, files, summaries=summaries, viewer=viewer, note=normalisation(result)
    )


def _mean(mean: Field, files: Folder) -> Part:
    downloads = {"mean.vti": "The mean on a grid, for ParaView"}
    downloads |= {f"mean.{ending}": "Figure" for ending in ("png", "pdf", "svg")}
    section = Section("Time mean", downloads=files.found(downloads))
    return _part("mean", section, files, viewer=mean_data(mean))


def _data(
    description: str, metadata: Metadata, source: Sequence[str], command: str, files: Folder
) -> Part:
    origin = [("Input", ", ".join(source)), ("Command", command), ("Version", __version__)]
    section = Section(
        "What was read",
        figures=files.found(
            {"seeding.png": "Where the particles are. Grey is outside the domain."}
        ),
        downloads=files.found({"summary.json": "The settings, errors and warnings, for a program"}),
    )
    if checks := metadata.settings.get("checks"):
        rows = [
            ("mended" if one["mended"] else "in doubt", one["message"]) for one in checks.values()
        ]
        table = Table(["", "finding"], rows, "The checks of the record against itself.")
        section = replace(section, tables=[table])
    facts = [*(fact for fact in origin if fact[1]), *unaligned(description)]
    return _part("data", section, files, menu="Data", facts=facts)


def _fit(sentences: Sequence[str], files: Folder) -> Part:
    section = Section(
        "Fit",
        figures=files.found({"occupancy.png": OCCUPANCY_CAPTION}),
        downloads=files.found({"field.h5": "The fitted snapshots, for meshless_modes.load"}),
    )
    return _part("fit", section, files, facts=[line.partition(": ")[::2] for line in sentences])


def _named(source: Sequence[str]) -> str:
    if len(source) > SOURCES_NAMED:
        return f"{Path(source[0]).name} and {counted(len(source) - 1, 'other file')}"
    return ", ".join(Path(path).name or path for path in source)


def _sentence(text: str) -> str:
    """With a capital and a full stop, unless it starts with a name such as u or pod.csv."""
    first = text.partition(" ")[0]
    start = text[:1].upper() if first.isalpha() and (len(first) > 1 or first == "a") else text[:1]
    return with_superscripts(start + text[1:].removesuffix(".") + ".") if text else ""
