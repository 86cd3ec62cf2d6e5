"""The Reynolds stresses as files, a figure and a section."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from meshless_modes.exports.files.series import export
from meshless_modes.exports.page.sections import File, Section
from meshless_modes.exports.plots.structures import plot_field
from meshless_modes.exports.text.digits import error_bound, percent
from meshless_modes.model.field import Field
from meshless_modes.model.splines import SplineSpace

NOTED_SHARE = 0.01  # of the energy


def write_stresses(stresses: Field, folder: Path) -> list[Section]:
    """Write stresses.h5, .vti and .png."""
    space = stresses.space
    stresses.save(folder / "stresses.h5")
    grid = space.kept.shape if isinstance(space, SplineSpace) else None
    export(stresses, folder / "stresses.vti", grid)
    record = stresses.metadata.settings["reynolds_stresses"]
    title, what, value = "Reynolds stresses", "the fluctuations' mean energy", record["energy"]
    if stresses.n_components == 1:
        title, what, value = "Variance", "its mean over the fluid", 2 * record["energy"]
    plot_field(stresses, folder / "stresses.png", title)
    amount = f"{value:.3g} {record['energy_unit']}".rstrip()
    how = "with what the fit misses restored" if record["restored"] else "of the fit alone"
    return [
        Section(
            title,
            f"{what} is {amount}, {how}",
            sentences=list(_sentences(record)),
            figures=[File("stresses.png", "The time means of the products of the fluctuations.")],
            downloads=[
                File("stresses.vti", "The stresses, for ParaView"),
                File("stresses.h5", "The stresses, for Python"),
            ],
            summary=record,
        )
    ]


def _sentences(record: dict[str, Any]) -> Iterator[str]:
    energy = record["energy"]
    if not record["restored"] or energy == 0:
        yield "These are the stresses of the field as it is: nothing is added or taken off."
        return
    held, error = record["field_energy"] / energy, 100 * record["energy_error"] / energy
    yield (
        f"The fitted snapshots hold {percent(held)} of the energy. The difference is what the "
        f"particles show beyond them, with a standard error of {error_bound(error)}% of the "
        "energy. That leaves out the error that comes of the record's finite length."
    )
    if record["noise_from"] is None:
        yield (
            "The particles' noise is still in the stresses: no tracks follow the flow in time, and "
            "too few particles are close to another to tell it from the flow."
        )
    elif record["noise_energy"] > NOTED_SHARE * energy:
        how = {
            "tracks": "along the tracks",
            "neighbours": "between the closest particles, so any smaller eddies went with it",
        }
        yield (
            f"Noise of {percent(record['noise_energy'] / energy)} of the energy was taken off. "
            f"It was measured {how[record['noise_from']]}."
        )
    if (lasting := record["lasting_noise_energy"]) > NOTED_SHARE * energy:
        yield (
            f"Close particles disagree by at least {percent(lasting / energy)} more, which was "
            "kept: it is either tiny eddies, or noise that a filter has spread along the tracks."
        )
