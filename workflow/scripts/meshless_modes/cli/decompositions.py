"""The options that choose decompositions, and the arguments that they stand for."""

from typing import Any

import click

from meshless_modes.cli.data import pairs
from meshless_modes.cli.groups import detail, flag_of, option
from meshless_modes.pipeline.decompositions import DECOMPOSITIONS, Chosen, mistakes

DEFAULT_MODES = 10
TOWNE_SHAPES = 3  # at each frequency


def numbers(_context: object, _option: object, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of numbers, such as 5,20") from None


def _tapers(_context: object, _option: object, text: str | None) -> int | str | None:
    if text is None or text == "adaptive":
        return text
    if not text.isdecimal() or int(text) < 1:
        raise click.BadParameter(f"{text!r} is neither a whole number above zero nor adaptive")
    return int(text)


def _weights(context: object, option: object, text: str | None) -> object:
    if text is None or "=" not in text:
        return numbers(context, option, text)
    try:
        return {name: float(value) for name, value in pairs(context, option, text).items()}
    except ValueError:
        raise click.BadParameter(f"{text!r}: give a number for each name, as in T=0.5") from None


DECOMPOSITION_OPTIONS = (
    option(
        "--modes",
        type=click.IntRange(1),
        metavar="N",
        help=f"Keep at most this many modes.  [default: {DEFAULT_MODES}, unless --energy is given]",
    ),
    detail(
        "--energy",
        type=click.FloatRange(0, 1, min_open=True),
        metavar="SHARE",
        help="Keep the modes that hold this share of the energy.",
    ),
    detail(
        "--weights",
        callback=_weights,
        metavar="NAME=FACTOR,...",
        help="How much unlike components count, such as T=0.5.  [default: each quantity alike]",
    ),
    option("--dmd", is_flag=True, help="Add DMD. Alone, it chooses its own settings."),
    detail("--rank", type=click.IntRange(1), metavar="N", help="Its rank."),
    detail("--delays", type=click.IntRange(0), metavar="N", help="Its time delays."),
    detail(
        "--variant",
        type=click.Choice(["standard", "optimised", "auto"]),
        help="Its variant.  [default: standard with --rank, --delays or --energy, else auto]",
    ),
    option("--towne", is_flag=True, help="Add Towne's spectral POD."),
    detail("--block-size", type=click.IntRange(2), metavar="N", help="Snapshots in a block."),
    detail(
        "--overlap",
        type=click.FloatRange(0, 1, max_open=True),
        metavar="SHARE",
        help="The blocks' overlap.",
    ),
    detail(
        "--tapers",
        callback=_tapers,
        metavar="N|adaptive",
        help="Orthogonal tapers on each block, or as many as each frequency needs.",
    ),
    option("--sieber", is_flag=True, help="Add Sieber's spectral POD."),
    detail(
        "--filter-length", type=click.IntRange(0), metavar="N", help="Its filter, in snapshots."
    ),
    option("--mpod", is_flag=True, help="Add the multiscale POD."),
    detail(
        "--band-edges", callback=numbers, metavar="F,...", help="Frequencies that part its bands."
    ),
)


def take_decompositions(options: dict[str, Any]) -> Chosen:
    """Remove the values of `DECOMPOSITION_OPTIONS`, but the weights, from `options`."""
    count, energy = options.pop("modes"), options.pop("energy")
    if count is None and energy is None:
        count = DEFAULT_MODES
    shared, chosen = {"n_modes": count, "energy": energy, "spatial_band": None}, {}
    for name, decomposition in DECOMPOSITIONS.items():
        values = {key: options.pop(key) for key in decomposition.options}
        given = {key: value for key, value in values.items() if value is not None}
        if name != "pod" and not options.pop(name):
            if given:
                raise click.UsageError(f"{flag_of(next(iter(given)))} needs --{name}")
            continue
        for key, cause in mistakes(given):
            raise click.UsageError(f"{flag_of(key)}: {cause}")
        if name == "dmd":
            if not given and energy is None:
                given["variant"] = "auto"
            given["n_spatial"] = count and 2 * count
        elif name == "towne":
            given = {"block_size": "auto", "n_spatial": TOWNE_SHAPES} | given
        chosen[name] = given | {key: shared[key] for key in decomposition.shared}
    return chosen
