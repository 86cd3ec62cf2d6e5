"""Checking, making and showing any derived result.

A result's module has `check(record, **arguments)`, which refuses before the fit what cannot work,
and `write(fitted, folder, **arguments)`, which fills the folder and returns its sections.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from shutil import rmtree
from types import ModuleType
from typing import Any

from meshless_modes.exports.page.sections import SECTIONS, Section, write_sections
from meshless_modes.fitting.properties import viscosity_in
from meshless_modes.pipeline.decompositions import Chosen, rehearse
from meshless_modes.pipeline.derived.inputs import Fitted, Record
from meshless_modes.pipeline.derived.table import DERIVED
from meshless_modes.pipeline.recorded_warnings import recording
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import in_plain_words

LEFT_OUT = "left out, as a warning says"


def check_before_fit(
    record: Record, viscosity: float | str | None, decompositions: Chosen, derived: Chosen
) -> None:
    """Refuse the settings that this record cannot take, so that they cost no fit."""
    if viscosity is not None:
        viscosity_in(viscosity, record.metadata)
    rehearse(decompositions, record.times, record.metadata)
    for name, arguments in derived.items():
        try:
            _module(name).check(record, **arguments)
        except InputError as error:
            raise InputError(f"{DERIVED[name].title}: {error}") from None


def derive(name: str, arguments: Mapping[str, Any], fitted: Fitted) -> list[Section]:
    """Write one result into the folder of its name, beside the field."""
    folder, write = fitted.folder / name, _module(name).write
    return filled(folder, DERIVED[name].title, lambda: write(fitted, folder, **arguments))


def filled(folder: Path, title: str, write: Callable[[], list[Section]]) -> list[Section]:
    """Let `write` fill the folder, and keep its sections there, with the warnings that it raised.

    A result that this record cannot give leaves only the reason, so that the run goes on.
    """
    folder.mkdir(exist_ok=True)
    with recording() as warned:
        try:
            sections = write()
        except (ValueError, ArithmeticError, MemoryError) as error:  # InputError is a ValueError
            rmtree(folder)
            why = in_plain_words(error)
            warnings.warn(f"{title}: left out: {why}", stacklevel=2)
            sections = [Section(title, LEFT_OUT, summary={"left_out": why})]
        for doubt in (doubt for section in sections for doubt in section.warnings):
            warnings.warn(doubt, stacklevel=2)
    loose = [one for one in warned if not any(one in section.warnings for section in sections)]
    sections[0] = replace(sections[0], warnings=[*loose, *sections[0].warnings])
    write_sections(folder / SECTIONS, sections)
    return sections


def _module(name: str) -> ModuleType:
    return import_module(f"meshless_modes.pipeline.derived.{name}")
