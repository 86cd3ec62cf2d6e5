"""The options of the figures."""

import click

from meshless_modes.cli.data import positive
from meshless_modes.cli.groups import detail, option

FIGURE_OPTIONS = (
    option(
        "--reference-length",
        type=positive,
        metavar="D",
        help="In the record's unit. Axes then read x/D.",
    ),
    option("--reference-speed", type=positive, metavar="U", help="With it, frequencies read St."),
    option(
        "--figures",
        multiple=True,
        type=click.Choice(["pdf", "svg"]),
        help="Write each figure in this format too.",
    ),
    detail("--figure-width", type=positive, metavar="MM", help="Such as 85.  [default: 183]"),
    detail(
        "--animate", type=click.IntRange(1), metavar="N", help="Write a GIF of the N-th mode drawn."
    ),
)
