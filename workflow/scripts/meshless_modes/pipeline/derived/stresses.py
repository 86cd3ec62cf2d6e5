"""The Reynolds stresses."""

from pathlib import Path

from meshless_modes.derived.stresses import reynolds_stresses
from meshless_modes.exports.page.sections import File, Section
from meshless_modes.exports.plots.structures import plot_field
from meshless_modes.pipeline.derived.inputs import Fitted, Record


def check(_record: Record) -> None:
    """Any record has them."""


def write(fitted: Fitted, folder: Path) -> list[Section]:
    title = "Reynolds stresses"
    plot_field(reynolds_stresses(fitted.field), folder / "stresses.png", title)
    return [Section(title, figures=[File("stresses.png", title)])]
