"""The last step: the summary and the page of a whole run."""

from collections.abc import Mapping
from pathlib import Path

from meshless_modes.exports.files.bundle import lack_of_animation
from meshless_modes.exports.files.summary import write_summary
from meshless_modes.exports.page.writing import write_page
from meshless_modes.exports.text.fit_report import (
    doubts_of_fit,
    fit_sentences,
    fit_verdict,
    occupancy_verdict,
)
from meshless_modes.exports.text.highlights import Result
from meshless_modes.exports.text.remarks import verdict
from meshless_modes.model.field import Field
from meshless_modes.pipeline.decompositions import DECOMPOSITIONS
from meshless_modes.pipeline.recorded_warnings import warnings_of


def write_report(
    folder: Path,
    source: str | list[str],
    inspection: Path,
    field: Field,
    results: Mapping[str, Result],
    animated: int | None,
    left_out: Mapping[str, str],
) -> None:
    """Write summary.json and index.html. `inspection` is the folder of data.txt.

    left_out: why each decomposition that was asked for does not apply.
    """
    warned = [*warnings_of(field, *results.values()), *doubts_of_fit(field)]
    for name, result in results.items():
        if lack := lack_of_animation(result, name, animated):
            warned.append(lack)
    titles = {name: decomposition.title for name, decomposition in DECOMPOSITIONS.items()}
    verdicts = [
        ("Fit", fit_verdict(field)),
        ("Fluid", occupancy_verdict(field)),
        *((titles[name], verdict(result)) for name, result in results.items()),
        *((titles[name], "left out, as a warning says") for name in left_out),
    ]
    write_summary(folder, source, field, results, left_out, warned)
    write_page(
        folder,
        description=(inspection / "data.txt").read_text(encoding="utf-8"),
        fit=fit_sentences(field),
        verdicts=[(name, text) for name, text in verdicts if text],
        warnings=warned,
        results=results,
        titles=titles,
        mean=field.mean,
    )
