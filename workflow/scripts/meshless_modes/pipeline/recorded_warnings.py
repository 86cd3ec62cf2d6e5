"""Warnings as data. They travel in the metadata, from the particles to the field and the modes."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, TypeVar

from meshless_modes.model.metadata import Metadata
from meshless_modes.support.files import read_json, write_json

KEY = "warnings"


class HasMetadata(Protocol):
    metadata: Metadata


Made = TypeVar("Made", bound=HasMetadata)


@contextmanager
def recording(store: Path | None = None) -> Iterator[list[str]]:
    """Yield a list that takes the text of each warning. They are still shown.

    store: a folder of finished pieces. Their warnings are kept with them, and are raised again by
        a run that goes on from there.
    """
    recorded: list[str] = []
    file, show = store and store / "warnings.json", warnings.showwarning

    def record(message: Warning | str, *where: Any) -> None:
        if str(message) not in recorded:
            recorded.append(str(message))
            if file:
                write_json(file, recorded)
            show(message, *where)

    with warnings.catch_warnings():
        warnings.showwarning = record  # type: ignore[assignment]
        if file and file.exists():
            for message in read_json(file):
                warnings.warn(message, stacklevel=3)
        yield recorded


def with_warnings(made: Made, recorded: Iterable[str]) -> Made:
    """`made`, whose metadata now lists these warnings after its earlier ones."""
    if every := list(dict.fromkeys([*warnings_of(made), *recorded])):
        made.metadata = replace(made.metadata, settings=made.metadata.settings | {KEY: every})
    return made


def warnings_of(*made: HasMetadata) -> list[str]:
    """Each warning once, in the order in which they were raised."""
    lists = (one.metadata.settings.get(KEY, ()) for one in made)
    return list(dict.fromkeys(message for messages in lists for message in messages))
