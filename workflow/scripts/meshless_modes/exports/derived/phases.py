"""A phase average as files, a figure and a section."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from meshless_modes.exports.files.bundle import write_table
from meshless_modes.exports.files.series import export
from meshless_modes.exports.page.sections import File, Section, Table
from meshless_modes.exports.plots.figures import write_figure
from meshless_modes.exports.plots.structures import field_groups
from meshless_modes.exports.text.digits import error_bound, percent
from meshless_modes.exports.text.names import header
from meshless_modes.model.field import Field
from meshless_modes.model.metadata import Metadata
from meshless_modes.model.quantities import frequency_unit
from meshless_modes.support.words import counted

TITLE = "Phase average"
PHASES_DRAWN = 4
PARTS = ("mean", "coherent", "random")


def write_phase_average(average: Field, folder: Path) -> list[Section]:
    """Write phase_average.h5, .pvd and .png, and each snapshot's phase as phases.csv."""
    metadata = average.metadata
    record = dict(metadata.settings["phase_average"])
    phases = record.pop("phases")
    table = pd.DataFrame({"snapshot": np.arange(len(phases)), "phase [deg]": phases})
    write_table(table, folder / "phases.csv", metadata.synthetic)
    average.save(folder / "phase_average.h5")
    export(average, folder / "phase_average.pvd")

    drawn = average.select(np.unique(len(average) * np.arange(PHASES_DRAWN) // PHASES_DRAWN))
    groups = field_groups(drawn, [f"Phase {phase:.0f}°" for phase in drawn.times])
    write_figure(
        folder / "phase_average.png",
        f"{TITLE}, less the time mean",
        metadata,
        *groups,
        doubt="; ".join(record["doubts"]),
    )

    fluctuating = record["coherent_energy"] + record["random_energy"]
    share, error = (
        record[name] / fluctuating for name in ("coherent_energy", "coherent_energy_error")
    )
    return [
        Section(
            TITLE,
            f"{percent(share)} of the fitted fluctuations' energy is coherent, "
            f"with a standard error of {error_bound(100 * error)}%",
            sentences=[
                f"The phase is {_source(record)}.",
                f"The average has {counted(record['harmonics'], 'harmonic')}. Its sampling noise "
                f"is {percent(record['sampling_error'] / (2 * fluctuating) ** 0.5)} of the rms "
                "fluctuation, and counts as random.",
            ],
            figures=[File("phase_average.png", "The coherent part, at phases through the cycle.")],
            tables=[_energies(record)],
            downloads=[
                File("phase_average.pvd", "Every phase with the mean, for ParaView"),
                File("phase_average.h5", "The phase average, for Python"),
                File("phases.csv", "The phase of each snapshot"),
            ],
            summary=record,
        )
    ]


def _source(record: dict[str, Any]) -> str:
    if record["by"] == "modes":
        return "the angle between the coefficients of modes {} and {}".format(
            *(at + 1 for at in record["pair"])
        )
    frequency = (
        f"{record['frequency']:.4g} {frequency_unit(Metadata(time_unit=record['time_unit']))}"
    )
    if record["by"] == "signal":
        return f"that of the signal, from its maxima, at a mean frequency of {frequency}"
    return f"that of a fixed frequency, {frequency}, from time zero"


def _energies(record: dict[str, Any]) -> Table:
    energies = {part: record[f"{part}_energy"] for part in PARTS}
    total = sum(energies.values())
    return Table(
        ["part", header("energy", record["energy_unit"]), "share"],
        [[part, f"{one:.3g}", percent(one / total)] for part, one in energies.items()],
        "Half the mean square of the fitted field, over the fluid.",
    )
