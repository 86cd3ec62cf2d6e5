"""The table of decompositions, and the checks of their arguments. It imports nothing heavy."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

import meshless_modes as mm

if TYPE_CHECKING:
    from meshless_modes.model.metadata import Metadata

# For each chosen decomposition, by name: the keyword arguments of its function.
Chosen = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Decomposition:
    """What the command line and a study need to know of a decomposition.

    options: its own arguments that have a flag. shared: those that it takes of the common ones.
    """

    title: str
    function_name: str
    options: tuple[str, ...] = ()
    shared: tuple[str, ...] = ("n_modes", "energy")

    @property
    def function(self) -> Callable[..., Any]:
        return getattr(mm, self.function_name)


DECOMPOSITIONS = {
    "pod": Decomposition("POD", "pod"),
    "dmd": Decomposition("DMD", "dmd", ("rank", "delays", "variant"), ("energy", "spatial_band")),
    "towne": Decomposition(
        "Towne's SPOD",
        "spod_towne",
        ("block_size", "overlap", "tapers"),
        ("n_modes", "spatial_band"),
    ),
    "sieber": Decomposition("Sieber's SPOD", "spod_sieber", ("filter_length",)),
    "mpod": Decomposition("mPOD", "mpod", ("band_edges",)),
}


def mistakes(arguments: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """The arguments of a decomposition that no record could take, each with the cause."""
    if arguments.get("variant") == "optimised" and arguments.get("delays"):
        yield "delays", "the optimised DMD takes none: it finds standing waves without them"
    if arguments.get("window") == "fir" and arguments.get("cutoff") is None:
        yield "cutoff", "the window fir needs one"
    edges = np.array([0, *(arguments.get("band_edges") or ())])
    if not (np.isfinite(edges).all() and (np.diff(edges) > 0).all()):
        yield "band_edges", "they must increase, and be above zero"


def rehearse(chosen: Chosen, times: np.ndarray, metadata: "Metadata") -> None:
    """Decompose a signal at one point, so that what these times cannot take is refused now."""
    from meshless_modes.decompositions.timing.sampling_clock import NotResolvedInTime

    if len(times) < 2:
        raise mm.InputError("there is one usable snapshot, and modes need at least two")
    phases = 2 * np.pi * np.arange(len(times))
    noise = np.random.default_rng(0).normal(0, 0.01, len(times))
    signal = (np.sin(phases / 9) + np.sin(phases / 23) + noise).astype(np.float32)
    field = mm.Field.from_grid(times, [[0]], signal[:, None, None], metadata=metadata)
    with warnings.catch_warnings(action="ignore"):
        for name, arguments in chosen.items():
            # Only the fitted field can tell that, and POD is worth its fit even so.
            with suppress(NotResolvedInTime):
                DECOMPOSITIONS[name].function(field, **arguments)
