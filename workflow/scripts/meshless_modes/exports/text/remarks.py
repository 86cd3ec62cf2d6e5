"""What a reader must know of a result besides its modes, in sentences."""

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.dmd.decomposition import DynamicModes
from meshless_modes.decompositions.towne.decomposition import SpectralModes
from meshless_modes.decompositions.towne.peaks import spectral_peaks
from meshless_modes.exports.text.highlights import Result
from meshless_modes.exports.text.names import frequency_unit

ON_A_CLOCK = ("dmd", "mpod", "spod_sieber", "spod_towne")


def remarks(result: Result) -> list[str]:
    """What was chosen, how far the result can be believed, and what was done to the record."""
    if isinstance(result, SpectralModes):
        lines = _of_spectrum(result)
    elif isinstance(result, DynamicModes):
        lines = _of_dmd(result)
    else:
        lines = _of_modes(result)
    return [f"{line}." for line in (*lines, *_of_record(result))]


def _of_modes(modes: Modes) -> list[str]:
    if modes.n_resolved is None:
        return []
    few = {0: "No mode is resolved", 1: "The first mode is resolved"}
    return [few.get(modes.n_resolved, f"The first {modes.n_resolved} modes are resolved")]


def _of_spectrum(modes: SpectralModes) -> list[str]:
    lines = [
        f"{_counted(modes.n_blocks, 'block')} of {modes.block_size} snapshots, which resolve "
        f"{modes.resolution:.3g} {frequency_unit(modes.metadata)}"
    ]
    return lines if spectral_peaks(modes) else [*lines, "No peak stands out of the spectrum"]


def _of_dmd(modes: DynamicModes) -> list[str]:
    settings = modes.metadata.settings.get("dmd", {})
    text = f"{settings.get('variant', 'standard').capitalize()} DMD of rank {len(modes)}"
    if delays := settings.get("delays"):
        text += f" with {_counted(delays, 'delay')}"
    if "chosen_by" in settings:
        reach = " one step ahead" if settings["chosen_by"] == "next snapshot" else ""
        text += (
            f", chosen by held-out snapshots, which it predicts{reach} with an error of "
            f"{settings['held_out_error']:.2g}"
        )
    if modes.doubt:
        return [text, modes.doubt]
    if modes.error is None:
        return [text]
    return [text, f"It rebuilds the record with an error of {modes.error:.2g} of its rms"]


def _of_record(result: Result) -> list[str]:
    steps = result.metadata.settings
    settings: dict[str, int] = next((steps[name] for name in ON_A_CLOCK if name in steps), {})
    parts = []
    if (count := settings.get("stretches", 1)) > 1:
        parts.append(f"{count} unbroken segments")
    if count := settings.get("filled", 0):
        parts.append(f"{_counted(count, 'missing frame')} filled in")
    if count := settings.get("resampled", 0):
        parts.append(f"{_counted(count, 'frame')} interpolated to an even step")
    if count := settings.get("unused", 0):
        parts.append(f"{_counted(count, 'snapshot')} in no block")
    return [", ".join(parts)] if parts else []


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
