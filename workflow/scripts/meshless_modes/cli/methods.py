"""The options that choose decompositions, and the calls that they stand for."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click
import numpy as np

import meshless_modes as mm

if TYPE_CHECKING:
    from meshless_modes.exports.text.highlights import Result
    from meshless_modes.model.field import Field
    from meshless_modes.model.metadata import Metadata

# For each method: its function, and the options that go to it alone.
METHODS = {
    "pod": ("pod", ()),
    "dmd": ("dmd", ("rank", "delays", "variant")),
    "towne": ("spod_towne", ("block_size", "overlap")),
    "sieber": ("spod_sieber", ("filter_length",)),
    "mpod": ("mpod", ("band_edges",)),
}
DEFAULT_MODES = 10
TOWNE_SHAPES = 3  # at each frequency


def _numbers(_context: object, _option: object, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of numbers, such as 5,20") from None


METHOD_OPTIONS = (
    click.option(
        "--modes",
        type=click.IntRange(1),
        metavar="N",
        help=f"Keep at most this many modes.  [default: {DEFAULT_MODES}, unless --energy is given]",
    ),
    click.option(
        "--energy",
        type=click.FloatRange(0, 1, min_open=True),
        metavar="SHARE",
        help="Keep the modes that hold this share of the energy.",
    ),
    click.option("--dmd", is_flag=True, help="Add DMD. Alone, it chooses its own settings."),
    click.option("--rank", type=click.IntRange(1), metavar="N", help="Its rank."),
    click.option("--delays", type=click.IntRange(0), metavar="N", help="Its time delays."),
    click.option(
        "--variant",
        type=click.Choice(["standard", "optimised", "auto"]),
        help="Its variant.  [default: standard with --rank, --delays or --energy, else auto]",
    ),
    click.option("--towne", is_flag=True, help="Add Towne's spectral POD."),
    click.option("--block-size", type=click.IntRange(2), metavar="N", help="Snapshots in a block."),
    click.option(
        "--overlap",
        type=click.FloatRange(0, 1, max_open=True),
        metavar="SHARE",
        help="The blocks' overlap.",
    ),
    click.option("--sieber", is_flag=True, help="Add Sieber's spectral POD."),
    click.option(
        "--filter-length", type=click.IntRange(0), metavar="N", help="Its filter, in snapshots."
    ),
    click.option("--mpod", is_flag=True, help="Add the multiscale POD."),
    click.option(
        "--band-edges", callback=_numbers, metavar="F,...", help="Frequencies that part its bands."
    ),
)


@dataclass
class Methods:
    """`settings` maps each chosen method to the options that were given for it alone."""

    settings: dict[str, dict[str, Any]]
    modes: int | None
    energy: float | None

    @classmethod
    def take_from(cls, options: dict[str, Any]) -> "Methods":
        """Remove the values of `METHOD_OPTIONS` from `options`."""
        settings = {}
        for name, (_, keys) in METHODS.items():
            given = {key: value for key in keys if (value := options.pop(key)) is not None}
            if name == "pod" or options.pop(name):
                settings[name] = given
            elif given:
                raise click.UsageError(f"--{next(iter(given)).replace('_', '-')} needs --{name}")
        modes, energy = options.pop("modes"), options.pop("energy")
        if settings.get("dmd") == {} and energy is None:
            settings["dmd"] = {"variant": "auto"}
        if "towne" in settings:
            settings["towne"].setdefault("block_size", "auto")
        return cls(settings, modes or (None if energy else DEFAULT_MODES), energy)

    def run(self, name: str, field: "Field") -> "Result":
        count = self.modes and min(self.modes, len(field))
        shared: dict[str, Any] = {"n_modes": count, "energy": self.energy}
        if name == "dmd":
            shared = {"n_spatial": count and 2 * count, "energy": self.energy}
        elif name == "towne":
            shared = {"n_modes": count, "n_spatial": TOWNE_SHAPES}
        return getattr(mm, METHODS[name][0])(field, **shared, **self.settings[name])

    def rehearse(self, times: np.ndarray, metadata: "Metadata | None" = None) -> None:
        """Run on noise at a single point, so that each method refuses now what it would later."""
        noise = np.random.default_rng(0).standard_normal((len(times), 1, 1), np.float32)
        with warnings.catch_warnings(action="ignore"):
            for name in self.settings:
                self.run(name, mm.Field.from_grid(times, [[0]], noise, metadata=metadata))
