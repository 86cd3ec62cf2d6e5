"""A part of the page, as plain data that one job can hand to another."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any, Self

from meshless_modes.support.files import PathName, read_json, write_json

# In each derived result's folder: what the page shows of it.
SECTIONS = "sections.json"


@dataclass
class File:
    """A figure with its caption, or a download with its label.

    path: relative to the folder that the section's writer was given. A figure's is its PNG.
    """

    path: str
    label: str


@dataclass
class Table:
    """Text, with the units in the header and only the digits that are known."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""


@dataclass
class Section:
    """What the page shows of one result. All its text is plain, and is shown as it is.

    verdict: what was found and how far to trust it, in one line for the first screen.
    warnings: what to doubt, also for the first screen.
    summary: JSON values for summary.json.
    """

    title: str
    verdict: str = ""
    warnings: Sequence[str] = ()
    sentences: Sequence[str] = ()
    figures: Sequence[File] = ()
    tables: Sequence[Table] = ()
    downloads: Sequence[File] = ()
    summary: dict[str, Any] = field(default_factory=dict)

    def under(self, folder: PathName) -> Self:
        """As seen from the page, if its files are in `folder`, which is relative to the page."""

        def moved(files: Sequence[File]) -> list[File]:
            prefix = Path(folder).as_posix()
            return [File(str(PurePosixPath(prefix, file.path)), file.label) for file in files]

        return replace(self, figures=moved(self.figures), downloads=moved(self.downloads))


def write_sections(path: PathName, sections: Sequence[Section]) -> None:
    write_json(path, [asdict(section) for section in sections])


def read_sections(path: PathName) -> list[Section]:
    sections = read_json(path)
    for section in sections:
        for name, kind in (("figures", File), ("tables", Table), ("downloads", File)):
            section[name] = [kind(**one) for one in section[name]]
    return [Section(**section) for section in sections]
