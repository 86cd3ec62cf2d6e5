"""The options that say what to read, which `inspect` and `decompose` share."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from meshless_modes.cli.groups import detail, option

if TYPE_CHECKING:
    from meshless_modes.model.geometry.domains import Domain
    from meshless_modes.pipeline.reading import Source


def positive(text: str) -> float:
    """An option's type. Click's own ranges let NaN through."""
    if not 0 < float(text) < float("inf"):
        raise ValueError(f"{text} is not a positive number")
    return float(text)


def pairs(_context: object, _option: object, text: str | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for pair in text.split(",") if text else []:
        key, _, value = (part.strip() for part in pair.partition("="))
        if not (key and value) or key in found:
            raise click.BadParameter(f"{pair!r}: give NAME=VALUE pairs, each name once")
        found[key] = value
    return found


def _columns(context: object, option: object, text: str | None) -> dict[str, Any]:
    def column(name: str) -> str | int | None:
        return int(name) if name.isdecimal() else None if name == "none" else name

    return {
        role: [column(name) for name in names.split("+")] if role == "values" else column(names)
        for role, names in pairs(context, option, text).items()
    }


def _selection(_context: object, _option: object, text: str | None) -> slice | None:
    if text is None:
        return None
    if not (ends := re.fullmatch(r"(\d*):(\d*)", text)):
        raise click.BadParameter(f"{text!r} is not of the form FIRST:STOP, such as 100:300")
    return slice(*(int(end) if end else None for end in ends.groups()))


SOURCES = click.argument("sources", nargs=-1, required=True, metavar="SOURCE...")
DATA_OPTIONS = (
    option("--overwrite", is_flag=True, help="Replace the results of an earlier run there."),
    option("--dt", type=positive, metavar="SECONDS", help="The time between frames."),
    detail("--format", metavar="NAME", help="The files' format, if it is not detected."),
    option(
        "--columns",
        callback=_columns,
        metavar="ROLE=COLUMN,...",
        help="Columns that are not recognised, such as x=PosX,y=PosY; values=T for a scalar.",
    ),
    option(
        "--units",
        callback=pairs,
        metavar="QUANTITY=UNIT,...",
        help="Units that the files lack, such as length=mm,velocity=m/s.",
    ),
    detail(
        "--snapshots",
        callback=_selection,
        metavar="FIRST:STOP",
        help="Use only these, counted from 0, without STOP.",
    ),
    option(
        "--domain",
        type=click.Path(exists=True, dir_okay=False, path_type=Path),
        help="A YAML file of its shape, obstacles and walls.  [default: inferred]",
    ),
    detail(
        "--unwrap/--no-unwrap",
        default=True,
        help="Take a track's jump across a periodic box as no motion.  [default: unwrap]",
    ),
    detail(
        "--mend/--no-mend",
        default=True,
        help="Put right what the record itself shows to be wrong, or only warn.  [default: mend]",
    ),
    detail("--reject-outliers", is_flag=True, help="Drop values unlike their neighbours'."),
)


def source_and_domain(
    sources: tuple[str, ...], domain: Path | None, **reading: Any
) -> "tuple[Source, Domain | None]":
    """From the values of those options. There are several sources where a glob was expanded."""
    from meshless_modes.pipeline.domains.description import read_domain
    from meshless_modes.pipeline.reading import Source

    source = Source(sources[0] if len(sources) == 1 else list(sources), **reading)
    return source, read_domain(domain) if domain else None
