"""The Reynolds stresses."""

from pathlib import Path

from meshless_modes.derived.stresses import reynolds_stresses
from meshless_modes.exports.derived.stresses import write_stresses
from meshless_modes.exports.page.sections import Section
from meshless_modes.pipeline.derived.inputs import Fitted, Record


def check(_record: Record) -> None:
    """Any record has them."""


def write(fitted: Fitted, folder: Path) -> list[Section]:
    return write_stresses(reynolds_stresses(fitted.field), folder)
