"""The files beside the page: figures to show on it, and downloads to link."""

import json
from base64 import b64encode
from collections.abc import Iterable, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

from PIL import Image

from meshless_modes.exports.page.sections import SECTIONS, File, Section
from meshless_modes.exports.plots.figures import VECTOR_FORMATS
from meshless_modes.exports.plots.style import SETTINGS
from meshless_modes.exports.text.digits import two_digits

DPI = SETTINGS["figure.dpi"]


class Folder:
    """The page's folder. A study keeps its results in subfolders, so files are found by name."""

    def __init__(self, path: Path, derived: Sequence[Section]) -> None:
        self.path = path
        # A derived result's folder has files of the same names, such as the pressure's pod.csv.
        listed = (file for section in derived for file in (*section.figures, *section.downloads))
        theirs = {(path / file.path).parent for file in listed} - {path}
        # A study also keeps results that are no longer asked for, and fits of other settings.
        theirs |= {file.parent for file in path.rglob(SECTIONS)}
        files = [file for file in path.rglob("*.*") if file.parent not in theirs]
        files.sort(
            key=lambda file: (len(file.parts), file.parent.name != "rbf", file), reverse=True
        )
        self._by_name = {file.name: file.relative_to(path).as_posix() for file in files}

    def found(self, labels: dict[str, str]) -> list[File]:
        """Those of the files with these names that there are."""
        return [
            File(self._by_name[name], label)
            for name, label in labels.items()
            if name in self._by_name
        ]

    def figure(self, file: File, groups: slice = slice(None)) -> dict[str, Any]:
        """A PNG, cut into its panels so that they can stand one below the other on a phone."""
        with Image.open(self.path / file.path) as image:
            whole = [("", [[(0, 0, image.width / DPI, image.height / DPI)]])]
            parts = json.loads(image.info["Comment"]) if "Comment" in image.info else whole
            shown = [
                {"caption": caption, "panels": _cut(image, panels)}
                for caption, panels in parts[groups]
            ]
        return {"caption": file.label, "groups": shown, "copies": self.copies(file)}

    def copies(self, figure: File) -> list[dict[str, str]]:
        """Links to a figure in each format that was written."""
        formats = ("png", *VECTOR_FORMATS)
        stem = figure.path.removesuffix(".png")
        return self.links(File(f"{stem}.{name}", name.upper()) for name in formats)

    def links(self, files: Iterable[File]) -> list[dict[str, str]]:
        return [
            {"path": file.path, "name": path.name, "label": file.label, "size": _size(path)}
            for file in files
            if (path := self.path / file.path).is_file()
        ]


def _cut(image: Image.Image, panels: Sequence[Sequence[Any]]) -> list[list[dict[str, Any]]]:
    """Each panel, and its colour bar. A bar is `repeated` if the next panel has it too."""

    def piece(box: Sequence[float], others: Sequence[Any]) -> dict[str, Any]:
        left, top, width, height = (round(DPI * inches) for inches in box)
        corners = left, top, min(left + width, image.width), min(top + height, image.height)
        image.crop(corners).save(content := BytesIO(), "png", compress_level=3)
        source = "data:image/png;base64," + b64encode(content.getvalue()).decode()
        return {"source": source, "inches": round(box[2], 3), "repeated": box in others}

    return [
        [piece(box, following) for box in boxes]
        for boxes, following in zip(panels, [*panels[1:], []], strict=True)
    ]


def _size(path: Path) -> str:
    size = path.stat().st_size
    unit, scale = ("GB", 1e9) if size >= 1e9 else ("MB", 1e6) if size >= 1e6 else ("kB", 1e3)
    return f"{two_digits(size / scale)} {unit}"
