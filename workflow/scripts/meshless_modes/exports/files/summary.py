"""summary.json: a run on a user's particles, for a program to read."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from meshless_modes import __version__
from meshless_modes.exports.text.fit_report import held_out_error
from meshless_modes.exports.text.highlights import Result
from meshless_modes.model.field import Field
from meshless_modes.support.files import PathName, write_json


def write_summary(
    folder: PathName,
    source: str | list[str],
    field: Field,
    results: Mapping[str, Result],
    warnings: Sequence[str],
) -> None:
    summary = {
        "version": __version__,
        "source": source,
        "snapshots": len(field),
        "held_out_error": held_out_error(field),
        **asdict(field.metadata),
        "warnings": list(warnings),
    }
    for result in results.values():
        summary["settings"] |= result.metadata.settings
    summary["settings"].pop("warnings", None)
    write_json(Path(folder, "summary.json"), summary)
