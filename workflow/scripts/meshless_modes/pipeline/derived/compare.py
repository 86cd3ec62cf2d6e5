"""Another run, projected on this one's POD modes."""

from pathlib import Path

from meshless_modes.decompositions.core.comparison import check_comparable
from meshless_modes.exports.derived.comparison import write_comparison
from meshless_modes.exports.page.sections import Section
from meshless_modes.pipeline.derived.inputs import Fitted, Record, stored_field


def check(record: Record, other: Path) -> None:
    check_comparable(stored_field(other), record.metadata, record.domain, record.n_components)


def write(fitted: Fitted, folder: Path, other: Path) -> list[Section]:
    return write_comparison(fitted.pod(), fitted.labelled_alike(stored_field(other)), folder)
