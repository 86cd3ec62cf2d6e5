"""All the checks of a record, in the order in which one fault would hide the next."""

import warnings
from dataclasses import replace

from meshless_modes.model.particles import Particles
from meshless_modes.preparation.checks.accelerations import contradicted_accelerations
from meshless_modes.preparation.checks.components import miswritten_components
from meshless_modes.preparation.checks.findings import component_names
from meshless_modes.preparation.checks.pairs import raw_pairs
from meshless_modes.preparation.checks.placeholders import placeholders
from meshless_modes.preparation.checks.quantities import unlike_spreads
from meshless_modes.preparation.checks.repeats import repeated_rows, repeated_snapshots
from meshless_modes.preparation.checks.snapshots import lone_snapshots
from meshless_modes.preparation.checks.wild_values import wild_values
from meshless_modes.preparation.checks.zeros import scattered_zeros
from meshless_modes.support.errors import InputError

CHECKS = (
    repeated_rows,
    repeated_snapshots,
    wild_values,
    miswritten_components,
    placeholders,
    scattered_zeros,
    lone_snapshots,
    raw_pairs,
    contradicted_accelerations,
)
UNMENDED = "Nothing is changed, unless mend is turned on"


def check_record(particles: Particles, *, mend: bool = True) -> Particles:
    """The record with what it shows to be wrong put right; or as it is, without `mend`.

    Each finding is a warning, and an entry of `metadata.settings["checks"]` with its `count`, its
    `message` and whether it was `mended`. A sound record comes back untouched. Rows that are on
    disk stay there.
    """
    if not isinstance(particles, Particles):
        raise InputError(f"particles must be Particles, not {type(particles).__name__}")
    if not particles.counts.any():
        raise InputError("every snapshot is empty")
    checked, found = particles, {}

    def report(name: str, count: int, message: str, is_mended: bool) -> None:
        found[name] = {"count": count, "mended": is_mended, "message": message}
        warnings.warn(message, stacklevel=4)

    for check in CHECKS:
        if (finding := check(checked)) is None:
            continue
        remedy = finding.remedy
        if finding.mended is not None:
            checked, remedy = finding.mended, remedy if mend else UNMENDED
        is_mended = mend and finding.mended is not None
        report(check.__name__, finding.count, f"{finding.fault}. {remedy}", is_mended)

    result = checked if mend else particles
    metadata = result.metadata
    if (spreads := unlike_spreads(checked)) is not None:
        metadata = metadata.after("quantities", spreads=spreads)
        message = (
            f"{' and '.join(component_names(particles))} are unlike quantities, and are not fitted "
            "as a vector. In the modes each quantity counts alike, unless weights are given"
        )
        report("unlike_quantities", len(spreads), message, False)
    return replace(result, metadata=metadata.after("checks", **found)) if found else particles
