"""summary.json: a run on a user's particles, for a program to read."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from meshless_modes import __version__
from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.exports.text.fit_report import held_out_error
from meshless_modes.exports.text.highlights import Result
from meshless_modes.model.field import Field
from meshless_modes.support.files import PathName, write_json


def write_summary(
    folder: PathName,
    source: str | list[str],
    command: str,
    field: Field,
    results: Mapping[str, Result],
    derived: Mapping[str, Any],
    left_out: Mapping[str, str],
    warnings: Sequence[str],
) -> None:
    """`left_out` says of each decomposition that was asked for and does not apply, why."""
    summary = {
        "version": __version__,
        "source": source,
        "command": command,
        "snapshots": len(field),
        "held_out_error": held_out_error(field),
        "occupancy": field.metadata.settings["regress"].get("occupancy"),
        "decompositions": {name: _trust(result) for name, result in results.items()},
        "derived": dict(derived),
        "left_out": dict(left_out),
        **asdict(field.metadata),
        "warnings": list(dict.fromkeys(warnings)),
    }
    for result in results.values():
        summary["settings"] |= result.metadata.settings
    summary["settings"].pop("warnings", None)
    write_json(Path(folder, "summary.json"), summary)


def _trust(result: Result) -> dict[str, Any]:
    """What holds of a result as a whole. Its table has what holds of each mode."""
    facts: dict[str, Any] = {"doubt": result.doubt}
    if isinstance(result, Modes):
        facts |= {"n_resolved": result.n_resolved, "mean_error": result.mean_error}
        if (sampling := result.sampling) is not None:
            facts |= {
                "n_independent": sampling.n_independent,
                "n_converged": sampling.n_converged,
                "sampling_mean_error": sampling.mean_error,
            }
    return facts
