"""What a fit did to the particles, which method it took, and how far to trust it, in words."""

from math import inf
from typing import Any

from meshless_modes.exports.text.digits import percent, two_digits
from meshless_modes.model.field import Field
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.quantities import frequency_unit
from meshless_modes.support.words import counted

POOR = 0.7
# A rule of thumb: up to each held-out error, what it means.
READINGS = {
    0.3: "the fit resolves the flow",
    POOR: "finer scales are lost, or the values are noisy; go by each mode's own error",
    0.95: "most of the fluctuation is noise or too fine; doubt all but the strongest modes",
    inf: "the fit predicts next to nothing, so the modes may be noise",
}


def held_out_error(field: Field) -> float | None:
    """That of the method which gave `field`, if it was measured."""
    settings = field.metadata.settings["regress"]
    return settings.get("held_out_errors", {}).get(settings["method"])


def describe_fit(field: Field) -> list[tuple[str, str]]:
    """Facts, each with a label of one or two words."""
    settings, facts = field.metadata.settings["regress"], []
    if settings.get("linked"):
        facts.append(("Linked", "tracers without ids into tracks, so as to hold out whole ones"))
    if dropped := settings.get("ghosts", {}).get("dropped"):
        facts.append(("Dropped", f"{counted(dropped, 'outlier')}, unlike the values nearby"))
    if settings.get("smoothing", {}).get("smoothed"):
        facts.append(("Smoothed", _smoothing(field, settings["smoothing"])))
    if settings["automatic"]:
        tried = [f"{name} {error:.2g}" for name, error in settings["held_out_errors"].items()]
        passed = [f"; not {name}, as {why}" for name, why in settings["not_tried"].items()]
        facts.append(("Tried", f"{', '.join(tried)} at held-out tracks{''.join(passed)}"))
    facts.append(("Fit", ", ".join([settings["method"], *settings["details"]])))
    if emptiness := occupancy_verdict(field):
        facts.append(("Fluid", emptiness))
    if (error := held_out_error(field)) is not None:
        reading = _reading(error)
        if error > min(READINGS) and not settings["automatic"]:
            reading += ". The method auto may do better"
        scale = "of the rms fluctuation (0: exact, 1: as the mean)"
        facts += [("Held out", f"error {error:.2g} {scale}"), ("Verdict", reading)]
    return facts


def fit_sentences(field: Field) -> list[str]:
    return [f"{label}: {fact}." for label, fact in describe_fit(field)]


def fit_verdict(field: Field) -> str:
    error = held_out_error(field)
    return "" if error is None else f"the held-out error is {two_digits(error)}: {_reading(error)}"


def record_verdicts(metadata: Metadata) -> list[tuple[str, str]]:
    """What the checks of a fitted record found, and what its walls do, each after its title."""
    if "regress" not in metadata.settings:
        return []
    mended = [finding["mended"] for finding in metadata.settings.get("checks", {}).values()]
    outcomes = {"mended": sum(mended), "left in doubt": len(mended) - sum(mended)}
    counts = [f"{counted(count, 'finding')} {what}" for what, count in outcomes.items() if count]
    checks = f"checked against itself: {', and '.join(counts) or 'no fault was found'}"
    walls = [
        f"{wall}: {'no condition' if condition == 'none' else condition}"
        for wall, condition in metadata.settings["regress"].get("walls", {}).items()
    ]
    return [("Record", checks), *([("Walls", "; ".join(walls))] if walls else [])]


def occupancy_verdict(field: Field) -> str:
    """How much of the domain was empty, and for how long. Nothing if the fluid stays put."""
    if not (record := field.metadata.settings["regress"].get("occupancy")):
        return ""
    text = (
        f"{percent(record['ever_empty'])} of the domain is empty at times, for "
        f"{percent(record['time_empty'])} of the record on average; at most "
        f"{percent(record['most_empty'])} is empty at once. "
    )
    if filled := record.get("filled"):
        return text + (
            "The voids are filled from the rest of the record, with an error of "
            f"{two_digits(filled['error'])} of the rms fluctuation in hidden test regions"
        )
    if "particles" not in record["sources"]:
        return text + "Only the fluid is decomposed"
    return text + (
        "Only what was seen is decomposed. Particles cannot tell air or a body from unseen fluid: "
        "for the last, give --fill-voids"
    )


def doubts_of_fit(field: Field) -> list[str]:
    """What is grave enough for a warning, but not so grave that the fit has raised its own."""
    if (error := held_out_error(field) or 0) <= POOR:
        return []
    from meshless_modes.fitting.regression import NO_BETTER  # It brings Numba.

    return [fit_verdict(field)] if error < NO_BETTER else []


def _reading(error: float) -> str:
    return next(text for limit, text in READINGS.items() if not error > limit)


def _smoothing(field: Field, smoothing: dict[str, Any]) -> str:
    noise = ", ".join(f"{along:.2g}" for along in smoothing["position_noise"])
    return (
        f"{smoothing['smoothed']} velocities along their tracks, whose positions are noisy by "
        f"{noise} {field.metadata.length_unit}".rstrip()
        + f". Motion faster than {smoothing['passband']:.2g} {frequency_unit(field.metadata)} "
        "along a track loses over 5%"
    )
