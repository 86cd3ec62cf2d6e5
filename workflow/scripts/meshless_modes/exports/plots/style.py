"""The look that every figure shares, and how a figure is written."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from meshless_modes.support.files import PathName, written_whole

# Inches: both columns of a journal page.
PAGE_WIDTH = 7.2
# Of the maps inside a PDF or an SVG.
VECTOR_DPI = 300

# Okabe and Ito's colours, which readers with colour-vision deficiencies can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d5200c"
LINE_COLOURS = (BLUE, ORANGE, GREEN, RED, "#cc79a7", "#56b4e9")
BODY_GREY = "0.55"

# The fonts come with Matplotlib, so that a figure looks the same on every machine.
SETTINGS: dict[str, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "mathtext.fontset": "stix",
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "axes.titlepad": 3,
    "axes.titley": 1,
    "axes.labelpad": 2,
    "axes.linewidth": 0.5,
    "figure.titlesize": 9.5,
    "figure.labelsize": 8.5,
    "figure.dpi": 200,
    "figure.constrained_layout.use": True,
    "legend.frameon": False,
    "lines.linewidth": 0.9,
    "lines.markersize": 3.5,
    "pdf.fonttype": 42,
    "svg.hashsalt": "fixed",
    **{f"{axis}tick.labelsize": 7.5 for axis in "xy"},
    **{f"{axis}tick.major.{key}": 2.5 for axis in "xy" for key in ("size", "pad")},
    **{f"{axis}tick.minor.size": 1.4 for axis in "xy"},
    **{f"{axis}tick.{kind}.width": 0.5 for axis in "xy" for kind in ("major", "minor")},
}


@contextmanager
def styled() -> Iterator[None]:
    """Make and save a `Figure` inside this. The user's own matplotlibrc has no effect there."""
    with matplotlib.style.context(["default", SETTINGS]):
        yield


def fixed_figure(size: tuple[float, float] | None = None, dpi: float | None = None) -> Figure:
    """A figure whose axes stay where they are put. `size` is in inches."""
    return Figure(size, dpi, layout="none")  # type: ignore[arg-type]


def colour_map(*, signed: bool) -> Colormap:
    """Crameri's vik for values about zero, and his batlow for magnitudes."""
    from cmcrameri import cm

    return cm.vik if signed else cm.batlow


def plain(text: str) -> str:
    """A user's text, kept from being read as mathtext."""
    return text.replace("$", r"\$")


def with_unit(label: str, unit: str) -> str:
    """An axis label. `label` may hold mathtext; `unit` is a user's text, and may be empty."""
    return f"{label} [{plain(unit)}]" if unit else label


def save_figure(figure: Figure, *paths: PathName, small: bool = False, comment: str = "") -> None:
    """Write the figure to each path, as PNG, PDF or SVG. The same figure gives the same bytes.

    small: a PNG of 256 colours and a third of the size, for one that is committed. Beside coloured
    lines, it may tint the palest part of a map.
    comment: text that a PNG carries.
    """
    for path in paths:
        with written_whole(path) as scratch:
            if Path(path).suffix == ".png":
                _save_png(figure, scratch, small, comment)
            else:
                date = "Date" if Path(path).suffix == ".svg" else "CreationDate"
                figure.savefig(scratch, dpi=VECTOR_DPI, metadata={date: None})
        # Laying out is most of the cost of saving, and once is enough.
        figure.set_layout_engine("none")


def save_pages(figures: Iterable[Figure], path: PathName) -> None:
    """One PDF, with a page for each figure."""
    from matplotlib.backends.backend_pdf import PdfPages

    with written_whole(path) as scratch, PdfPages(scratch, metadata={"CreationDate": None}) as pdf:
        for figure in figures:
            pdf.savefig(figure, dpi=VECTOR_DPI)


def _save_png(figure: Figure, path: Path, small: bool, comment: str) -> None:
    pixels = BytesIO()
    figure.savefig(pixels, format="tiff")
    image = Image.open(pixels).convert("RGB")
    if small:
        image = image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    texts = PngInfo()
    if comment:
        texts.add_text("Comment", comment)
    image.save(path, pnginfo=texts)
