"""A page of headings, paragraphs and tables, as Markdown or as HTML that needs no other file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

import pandas as pd

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; max-width: 90em; margin: 2em; }
p { max-width: 55em; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 0.3em 0.7em; text-align: left; vertical-align: top; }
th { border-bottom: 2px solid #888; }
tbody tr:nth-child(even) { background: #f2f4f6; }
"""


@dataclass(frozen=True)
class Section:
    """All of it is plain text, whatever characters it holds."""

    heading: str
    text: str = ""
    table: pd.DataFrame | None = None


def as_html(sections: Sequence[Section]) -> str:
    """The first section's heading is the page's title."""
    parts = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        f"<title>{escape(sections[0].heading)}</title>\n<style>{STYLE}</style>",
    ]
    for at, section in enumerate(sections):
        tag = "h2" if at else "h1"
        parts.append(f"<{tag}>{escape(section.heading)}</{tag}>")
        if section.text:
            parts.append(f"<p>{escape(section.text)}</p>")
        if section.table is not None:
            parts.append(_cells(section.table).to_html(index=False, border=0, justify="left"))
    return "\n".join([*parts, "</html>\n"])


def as_markdown(sections: Sequence[Section]) -> str:
    parts = []
    for at, section in enumerate(sections):
        parts += [f"{'##' if at else '#'} {_literal(section.heading)}", _literal(section.text)]
        if section.table is not None:
            table = _cells(section.table)
            rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
            parts.append("\n".join(map(_markdown_row, rows)))
    return "\n\n".join(filter(None, parts)) + "\n"


def _cells(table: pd.DataFrame) -> pd.DataFrame:
    def text(value: object) -> str:
        if isinstance(value, float):
            return "" if pd.isna(value) else f"{value:.0f}" if value >= 1e4 else f"{value:.4g}"
        return str(value)

    return table.map(text)


def _markdown_row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(map(_literal, cells))} |"


def _literal(text: str) -> str:
    return text.translate({ord(mark): f"\\{mark}" for mark in "\\|*`<[$"})
