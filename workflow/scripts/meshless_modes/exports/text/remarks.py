"""What a reader must know of a result besides its modes, in sentences."""

from itertools import takewhile

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.dmd.decomposition import DynamicModes
from meshless_modes.decompositions.towne.decomposition import SpectralModes
from meshless_modes.decompositions.towne.peaks import spectral_peaks
from meshless_modes.exports.text.digits import error_bound, percent, two_digits
from meshless_modes.exports.text.highlights import Highlight, Result, frequency_text, highlights
from meshless_modes.model.quantities import frequency_unit
from meshless_modes.support.words import counted

MODES_IN_A_FINDING, NOTABLE_SHARE = 4, 0.01
ON_A_CLOCK = ("dmd", "mpod", "spod_sieber", "spod_towne")


def remarks(result: Result) -> list[str]:
    """What was chosen, how far the result can be believed, and what was done to the record."""
    lines = [*_of_settings(result), *_of_trust(result), *_of_record(result)]
    if isinstance(result, Modes) and result.n_resolved:
        lines.append("A mode's errors are of its shape, as an angle, and of its amplitude")
    if result.doubt:
        lines.append(result.doubt)
    return [f"{line}." for line in lines]


def verdict(result: Result) -> str:
    """How far it can be believed. Its doubt, if it has one, is a warning too."""
    return "in doubt, as a warning says" if result.doubt else ". ".join(_of_trust(result))


def finding(result: Result) -> str:
    """What was found, in a line. Nothing, if the result is in doubt."""
    modes = highlights(result, MODES_IN_A_FINDING)
    if isinstance(result, Modes):
        modes = modes[: result.n_resolved]
    modes = [*modes[:1], *takewhile(lambda mode: mode.energy_share >= NOTABLE_SHARE, modes[1:])]
    if result.doubt or not modes:
        return ""
    at = " and ".join(frequency_text(one, result.metadata) for one in _frequencies(modes)[:2])
    share, noun = percent(sum(mode.energy_share for mode in modes)), modes[0].noun
    subject = f"{noun} holds" if len(modes) == 1 else f"{len(modes)} {noun}s hold"
    return f"The leading {subject} {share} of the energy" + (f", mainly at {at}" if at else "")


def _frequencies(modes: list[Highlight]) -> list[str]:
    """Those beyond doubt that differ from zero and each other by more than their errors."""
    found, intervals = [], [(0.0, 0.0)]
    for mode in modes:
        if mode.frequency and not mode.is_doubted:
            value, error = (float(part or 0) for part in mode.frequency.partition(" ± ")[::2])
            if all(abs(value - other) > error + margin for other, margin in intervals):
                found.append(mode.frequency)
                intervals.append((value, error))
    return found


def normalisation(result: Result) -> str:
    """What the numbers on a mode's maps mean."""
    text = "Each mode has unit rms over the domain, and its amplitude carries the unit."
    if _is_weighted(result):
        text = (
            "The components are weighted. Each is in its own unit, a mode has unit rms under "
            "those weights, and its amplitude is a pure number."
        )
    if not isinstance(result, Modes):
        text += " A wave is drawn as its real part, at the phase at which that is largest."
    return text


def _is_weighted(result: Result) -> bool:
    return "weights" in result.metadata.settings


def _of_settings(result: Result) -> list[str]:
    if isinstance(result, SpectralModes):
        return [_of_blocks(result)]
    return [_of_variant(result)] if isinstance(result, DynamicModes) else []


def _of_trust(result: Result) -> list[str]:
    if isinstance(result, SpectralModes):
        count = len(spectral_peaks(result))
        few = {0: "No peak stands", 1: "One peak stands"}
        return [f"{few.get(count, f'{count} peaks stand')} out of the spectrum"]
    if isinstance(result, Modes):
        return _of_modes(result)
    if result.error is None:
        return []
    return [f"It rebuilds the record with an error of {two_digits(result.error)} of its rms"]


def _of_modes(modes: Modes) -> list[str]:
    lines = []
    if modes.n_resolved is not None:
        lines.append(f"The particles resolve {_leading(modes.n_resolved, modes)}")
    if (sampling := modes.sampling) is None:
        return lines
    worth = counted(int(float(two_digits(round(sampling.n_independent)))), "independent snapshot")
    lines.append(
        f"The record is worth about {worth}, enough for {_leading(sampling.n_converged, modes)}"
    )
    if modes.mean is not None:
        unit = modes.metadata.value_unit or ("weighted units" if _is_weighted(modes) else "")
        errors = {"the fit": modes.mean_error, "sampling": sampling.mean_error}
        parts = [
            f"{error_bound(error)} {unit}".rstrip() + f" from {cause}"
            for cause, error in errors.items()
            if error is not None
        ]
        lines.append(f"The time mean's rms error is {', and '.join(parts)}")
    return lines


def _leading(count: int, modes: Modes) -> str:
    if count >= len(modes) > 1:
        return "both modes" if len(modes) == 2 else f"all {len(modes)} modes"
    return {0: "no mode", 1: "the first mode"}.get(count, f"the first {count} modes")


def _of_blocks(modes: SpectralModes) -> str:
    text = f"{counted(modes.n_blocks, 'block')} of {modes.block_size} snapshots"
    if modes.taper_counts is not None and modes.n_tapers > 1:
        fewest = modes.taper_counts.min()
        text += f" with {fewest} to" if fewest < modes.n_tapers else " with"
        text += f" {modes.n_tapers} tapers"
    return f"{text}, in bins of {modes.resolution:.3g} {frequency_unit(modes.metadata)}"


def _of_variant(modes: DynamicModes) -> str:
    settings = modes.metadata.settings.get("dmd", {})
    text = f"{settings.get('variant', 'standard').capitalize()} DMD of rank {len(modes)}"
    if delays := settings.get("delays"):
        text += f" with {counted(delays, 'delay')}"
    if "chosen_by" in settings:
        reach = " one step ahead" if settings["chosen_by"] == "next snapshot" else ""
        text += (
            f", chosen by held-out snapshots, which it predicts{reach} with an error of "
            f"{two_digits(settings['held_out_error'])}"
        )
    return text


def _of_record(result: Result) -> list[str]:
    steps = result.metadata.settings
    settings: dict[str, int] = next((steps[name] for name in ON_A_CLOCK if name in steps), {})
    parts = []
    if (count := settings.get("stretches", 1)) > 1:
        parts.append(f"{count} unbroken segments")
    if count := settings.get("filled", 0):
        parts.append(f"{counted(count, 'missing frame')} filled in")
    if count := settings.get("resampled", 0):
        parts.append(f"{counted(count, 'frame')} interpolated to an even step")
    if count := settings.get("unused", 0):
        parts.append(f"{counted(count, 'snapshot')} in no block")
    return [", ".join(parts)] if parts else []
