"""Another run on a record's modes, and extended modes, as files, figures and sections."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from meshless_modes.decompositions.core.comparison import JUDGED_MODES
from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.pod import pod
from meshless_modes.exports.files.bundle import write_structures, write_table
from meshless_modes.exports.files.tables import temporal_table
from meshless_modes.exports.page.sections import File, Section, Table
from meshless_modes.exports.plots.charts import Chart, Curves, time_chart
from meshless_modes.exports.plots.figures import Group, write_figure
from meshless_modes.exports.plots.raster import domain_of, planes
from meshless_modes.exports.plots.structures import mode_maps
from meshless_modes.exports.plots.style import LINE_COLOURS
from meshless_modes.exports.text.digits import percent
from meshless_modes.exports.text.names import header
from meshless_modes.model.field import Field
from meshless_modes.model.quantities import component_names
from meshless_modes.support.words import counted

MODES_DRAWN, SERIES_DRAWN = 4, 3


def write_comparison(modes: Modes, other: Field, folder: Path) -> list[Section]:
    """Write comparison.csv and .png, and the other run's coefficients as projection.csv."""
    title, projected = "Another run on these modes", modes.project(other, JUDGED_MODES)
    centred = other if modes.mean is None else other.without_mean()
    own = pod(replace(centred, halves=None), len(projected), weights=modes.component_weights)
    count, record = min(len(own), len(projected)), projected.metadata.settings["project"]
    shares = {
        "this run": np.cumsum(modes.energy_shares)[:count],
        "the other": np.array(record["captured"][:count]),
        "its own modes": np.cumsum(own.energy_shares)[:count],
    }
    angles = np.array([modes.angles(own, slice(at + 1))[-1] for at in range(count)])

    metadata = replace(
        projected.metadata, synthetic=modes.metadata.synthetic or own.metadata.synthetic
    )
    names = ("share_of_this_run", "share_of_other_run", "share_on_its_own_modes")
    table = pd.DataFrame(dict(zip(names, shares.values(), strict=True)))
    table.insert(0, "modes", np.arange(1, count + 1))
    table["largest_angle [deg]"] = angles
    write_table(table, folder / "comparison.csv", metadata.synthetic)
    series = projected.temporal * projected.amplitudes
    coefficients = temporal_table(replace(projected, temporal=series))
    write_table(coefficients, folder / "projection.csv", metadata.synthetic)
    curves = {f"mode {at + 1}": one for at, one in enumerate(series.T[:SERIES_DRAWN])}
    write_figure(
        folder / "comparison.png",
        title,
        metadata,
        Group(
            [
                _by_mode({name: 100 * one for name, one in shares.items()}, "modes", "energy [%]"),
                _by_mode({"angle": angles}, "modes", "largest angle [deg]"),
            ]
        ),
        Group(
            [time_chart(other.times, curves, header("coefficient", metadata.value_unit), metadata)]
        ),
    )

    sentences = [
        "An angle is large where the count parts two modes of about the same energy, or takes in "
        "modes that either record does not resolve."
    ]
    if "mean_shift" in record:
        shift = percent(record["mean_shift"] / modes.total_energy**0.5)
        sentences.append(
            f"Each run is taken about its own mean. They differ by {shift} of the rms fluctuation."
        )
    rows = [
        [str(at + 1), *(percent(one[at]) for one in shares.values()), f"{angles[at]:.0f}°"]
        for at in range(count)
    ]
    return [
        Section(
            title,
            f"with {counted(count, 'mode')}, {percent(shares['the other'][-1])} of its energy is "
            f"held, and with as many of its own {percent(shares['its own modes'][-1])}",
            sentences=sentences,
            figures=[
                File(
                    "comparison.png",
                    "The energy in the leading modes, the largest angle between their span and "
                    "that of the other run's own, and the other run's coefficients.",
                )
            ],
            tables=[Table(["modes", *shares, "largest angle"], rows)],
            downloads=[
                File("comparison.csv", "Energies and angles"),
                File("projection.csv", "The other run's coefficients on these modes"),
            ],
            summary=record | {"largest_angles": angles.tolist()},
        )
    ]


def write_extended(extended: Modes, folder: Path) -> list[Section]:
    """Write extended.csv and .png and, of a field that is no probe's signal, .h5 and .vti."""
    metadata, shapes = extended.metadata, extended.shapes
    record, names = (
        metadata.settings["extended"],
        component_names(metadata, shapes.coefficients.shape[2]),
    )
    chance = np.array(record["chance_shares"])
    shares, title = extended.energy_shares[: len(chance)], f"Extended modes of {', '.join(names)}"
    is_real = np.array(record["beyond_chance"])
    table = pd.DataFrame({"mode": np.arange(1, len(chance) + 1), "energy_share": shares})
    table = table.assign(share_by_chance=chance, beyond_chance=is_real)
    downloads = [File("extended.csv", "The energy that goes with each mode")]
    curves = {"with the mode": 100 * shares, "by chance": 100 * chance}
    groups = [Group([_by_mode(curves, "mode", "energy [%]")])]
    if "correlations" in record:
        for name, column in zip(names, np.transpose(record["correlations"]), strict=True):
            table[f"correlation_of_{name}"] = column[: len(chance)]
    else:
        views = planes(domain_of(shapes.space))
        for at in np.flatnonzero(is_real)[:MODES_DRAWN].tolist():
            maps = mode_maps(shapes.space, shapes.coefficients[at], views, metadata)
            groups.append(Group(maps, f"With mode {at + 1}: {percent(shares[at])} of the energy"))
        extended.save(folder / "extended.h5")
        structures = {f"mode_{at + 1:02}": shapes.coefficients[at] for at in range(len(chance))}
        write_structures(shapes.space, structures, metadata, folder / "extended.vti")
        downloads += [
            File("extended.vti", "The extended modes, for ParaView"),
            File("extended.h5", "The extended modes, for Python"),
        ]
    write_table(table, folder / "extended.csv", metadata.synthetic)
    write_figure(folder / "extended.png", title, metadata, *groups)

    share = float((shares - chance)[is_real].sum())
    verdict = (
        f"no more of its energy goes with any of {counted(len(chance), 'mode')} than by chance"
    )
    if is_real.any():
        verdict = f"{percent(share)} of its energy goes with {counted(int(is_real.sum()), 'mode')}"
        verdict += f" of the first {len(chance)}, beyond chance"
    return [
        Section(
            title,
            verdict,
            sentences=[
                "An extended mode is the part that varies in time as one of the flow's modes does. "
                "Chance is the scatter between eighths of the record. The errors of the fit are "
                "not estimated, and a mode that is not resolved has no meaning here either."
            ],
            figures=[File("extended.png", "What goes with each mode, where it is beyond chance.")],
            downloads=downloads,
            summary={"share_beyond_chance": share, "modes": table["mode"][is_real].tolist()},
        )
    ]


def _by_mode(curves: Curves, across: str, up: str) -> Chart:
    return Chart(partial(_draw_by_mode, curves, across, up))


def _draw_by_mode(curves: Curves, across: str, up: str, axes: Axes) -> None:
    for (name, values), colour in zip(curves.items(), LINE_COLOURS, strict=False):
        label = name if len(curves) > 1 else None
        axes.plot(np.arange(1, len(values) + 1), values, "o-", color=colour, label=label)
    axes.set(xlabel=across, ylabel=up, ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
