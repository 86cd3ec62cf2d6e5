"""The last step: the summary and the page of a whole run."""

from collections.abc import Mapping
from pathlib import Path

from meshless_modes.exports.files.bundle import lack_of_animation
from meshless_modes.exports.files.summary import write_summary
from meshless_modes.exports.page.writing import write_page
from meshless_modes.exports.text.fit_report import doubts_of_fit, fit_sentences
from meshless_modes.exports.text.highlights import Result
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
) -> None:
    """Write summary.json and index.html. `inspection` is the folder of data.txt."""
    warned = [*warnings_of(field, *results.values()), *doubts_of_fit(field)]
    for name, result in results.items():
        if lack := lack_of_animation(result, name, animated):
            warned.append(lack)
    write_summary(folder, source, field, results, warned)
    write_page(
        folder,
        description=(inspection / "data.txt").read_text(encoding="utf-8"),
        fit=fit_sentences(field),
        warnings=warned,
        results=results,
        titles={name: DECOMPOSITIONS[name].title for name in results},
        mean=field.mean,
    )
