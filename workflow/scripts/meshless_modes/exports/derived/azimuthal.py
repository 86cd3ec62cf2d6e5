"""Azimuthal modes as files, figures and a section."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.towne.spectral_modes import SpectralModes
from meshless_modes.exports.files.bundle import write_table
from meshless_modes.exports.files.tables import amplitude_table
from meshless_modes.exports.page.sections import File, Section, Table
from meshless_modes.exports.plots.charts import Chart, spectrum_chart
from meshless_modes.exports.plots.figures import Group, write_figure
from meshless_modes.exports.plots.raster import domain_of, planes
from meshless_modes.exports.plots.structures import mode_maps
from meshless_modes.exports.plots.style import BLUE, BODY_GREY
from meshless_modes.exports.text.digits import percent
from meshless_modes.exports.text.highlights import highlights
from meshless_modes.exports.text.names import density_unit, header

TITLE = "Azimuthal modes"
WAVENUMBERS_DRAWN = 3


def write_azimuthal(
    pods: Mapping[int, Modes], folder: Path, spods: Mapping[int, SpectralModes] | None = None
) -> list[Section]:
    """Write pod.csv, pod.png and pod_m0.h5 and so on; and the same of any `spods`."""
    metadata = next(iter(pods.values())).metadata
    shares = {m: one.metadata.settings["azimuthal"]["energy_share"] for m, one in pods.items()}
    leading = {m: float(one.energy_shares[:1].sum()) for m, one in pods.items()}
    strongest = sorted(shares, key=shares.__getitem__, reverse=True)
    groups = [Group([Chart(partial(_draw_shares, shares, leading))])]
    for m in [m for m in strongest if len(pods[m])][:WAVENUMBERS_DRAWN]:
        caption = f"m = {m}, mode 1: {percent(leading[m])} of the energy"
        groups.append(_maps(pods[m], pods[m].shapes.coefficients[0], caption))
    write_figure(folder / "pod.png", "POD of each wavenumber", metadata, *groups)
    tables = {
        m: pd.DataFrame(
            {
                "mode": np.arange(1, len(modes) + 1),
                header("amplitude", metadata.value_unit): modes.amplitudes,
                "energy_share": modes.energy_shares,
            }
        )
        for m, modes in pods.items()
    }
    figures = [
        File("pod.png", "The energy of each wavenumber, and the strongest ones' first modes.")
    ]
    downloads = _write_files(pods, tables, folder, "pod")
    if spods:
        _plot_spectra(spods, folder / "spod.png")
        figures.append(File("spod.png", "The leading density of the strongest wavenumbers."))
        tables = {m: amplitude_table(modes) for m, modes in spods.items()}
        downloads += _write_files(spods, tables, folder, "spod")

    cylinder = metadata.settings["azimuthal"]
    start, end = (", ".join(f"{one:.4g}" for one in cylinder[name]) for name in ("start", "end"))
    rows = [[str(m), percent(shares[m]), percent(leading[m])] for m in pods]
    return [
        Section(
            TITLE,
            f"m = {strongest[0]} holds the most energy, {percent(shares[strongest[0]])}, and all "
            f"that were asked for hold {percent(sum(shares.values()))}",
            sentences=[
                f"The cylinder runs from ({start}) to ({end}), with a radius of "
                f"{cylinder['radius']:.4g}. A positive m turns right-handed about that direction.",
                "The errors of these modes are not estimated. A wavenumber that is finer than the "
                "particles resolve holds too little energy, and its modes are noise.",
            ],
            figures=figures,
            tables=[Table(["m", "energy", "in its first mode"], rows)],
            downloads=downloads,
            summary={"energy_shares": {str(m): share for m, share in shares.items()}},
        )
    ]


def _write_files(
    results: Mapping[int, Modes | SpectralModes],
    tables: Mapping[int, pd.DataFrame],
    folder: Path,
    name: str,
) -> list[File]:
    table = pd.concat(tables, names=["m"]).reset_index(0)
    write_table(table, folder / f"{name}.csv", next(iter(results.values())).metadata.synthetic)
    files = [File(f"{name}.csv", f"The {name.upper()} of every wavenumber, as a table")]
    for m, modes in results.items():
        files.append(File(f"{name}_m{m}.h5", f"The {name.upper()} of m = {m}, for Python"))
        modes.save(folder / files[-1].path)
    return files


def _plot_spectra(spods: Mapping[int, SpectralModes], path: Path) -> None:
    by_energy = sorted(spods, key=lambda m: spods[m].energy_shares[:, 0].sum(), reverse=True)
    shown = {m: spods[m] for m in by_energy[:WAVENUMBERS_DRAWN]}
    first = shown[by_energy[0]]
    densities = {f"m = {m}": modes.amplitudes[:, 0] ** 2 for m, modes in shown.items()}
    label = header("density", density_unit(first.metadata))
    groups = [Group([spectrum_chart(first.frequencies, densities, label, first.metadata)])]
    for m, modes in shown.items():
        if modes.amplitudes.any():
            peak = highlights(modes, 1)[0]
            groups.append(
                _maps(modes, peak.coefficients, f"m = {m}. {peak.caption(modes.metadata)}")
            )
    title = "Towne's SPOD of each wavenumber"
    write_figure(path, title, first.metadata, *groups, doubt=first.doubt or "")


def _maps(modes: Modes | SpectralModes, coefficients: np.ndarray, caption: str) -> Group:
    space = modes.shapes.space
    return Group(mode_maps(space, coefficients, planes(domain_of(space)), modes.metadata), caption)


def _draw_shares(shares: Mapping[int, float], leading: Mapping[int, float], axes: Axes) -> None:
    for parts, colour, label in ((shares, BODY_GREY, "all modes"), (leading, BLUE, "mode 1")):
        axes.bar(list(parts), [100 * one for one in parts.values()], color=colour, label=label)
    axes.set(xlabel="azimuthal wavenumber m", ylabel="energy [%]", xticks=list(shares))
