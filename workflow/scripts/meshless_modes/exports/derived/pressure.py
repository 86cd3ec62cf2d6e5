"""The files of a pressure, and of the force on each obstacle."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from meshless_modes.decompositions.pod import pod
from meshless_modes.decompositions.timing.peaks import Peak, peak_of_series
from meshless_modes.decompositions.timing.periodogram import Periodogram, coherent_parts
from meshless_modes.decompositions.timing.sampling_clock import elapsed_steps, step_of
from meshless_modes.derived.pressure.conditions import SURFACE
from meshless_modes.derived.pressure.errors import doubts_about
from meshless_modes.derived.pressure.forces import Force
from meshless_modes.exports.files.bundle import write_results, write_structures, write_table
from meshless_modes.exports.files.tables import time_columns
from meshless_modes.exports.page.sections import File, Section, Table
from meshless_modes.exports.plots.charts import spectrum_chart, time_chart
from meshless_modes.exports.plots.figures import Group, write_figure
from meshless_modes.exports.plots.structures import plot_field
from meshless_modes.exports.text.digits import percent, two_digits, with_error
from meshless_modes.exports.text.names import axis_names, density_unit, header
from meshless_modes.model.clock import time_weights
from meshless_modes.model.field import Field
from meshless_modes.model.nodal import Nodal
from meshless_modes.model.quantities import frequency_unit
from meshless_modes.model.runs import run_slices
from meshless_modes.support.files import PathName

MODES = 20


def write_pressure(pressure: Field, forces: Sequence[Force], folder: PathName) -> list[Section]:
    """Write the pressure, its mean, rms and POD, and each force's series and spectrum."""
    folder = Path(folder)
    return [_write_field(pressure, folder), *(_write_force(one, folder) for one in forces)]


def _write_field(pressure: Field, folder: Path) -> Section:
    metadata, about = pressure.metadata, pressure.metadata.settings["pressure"]
    whole_error = float(np.hypot(about["error"], about["reference_error"]))
    error, rms, of_differences = (
        f"{two_digits(value)} {metadata.value_unit}".strip()
        for value in (whole_error, about["rms"], about["error"])
    )
    is_unsteady = about["rms"] > 0
    statistics = _statistics(pressure, ("mean", "rms") if is_unsteady else ("mean",))
    maps = zip(statistics.metadata.components, statistics.coefficients[0].T, strict=True)
    pressure.save(folder / "pressure.h5")
    structures = {name: values[:, None] for name, values in maps}
    write_structures(statistics.space, structures, metadata, folder / "pressure.vti")
    plot_field(statistics, folder / "pressure.png", "Pressure")

    verdict = f"The mean pressure is good to about {error}."
    sentences = [
        f"The pressure is zero {_zero(about['reference'])}.",
        f"Of its gradient, as the momentum equation gives it, {percent(about['curl_share'])} is no "
        "gradient at all. That part is all error, and shows how large the rest of the error is.",
    ]
    figures = [File("pressure.png", f"The pressure's {' and '.join(structures)}.")]
    downloads = [File("pressure.h5", "Pressure, for mm.load"), File("pressure.vti", "For ParaView")]
    summary = about | {"unit": metadata.value_unit}
    if about["reference_error"]:
        sentences.append(f"Apart from that of its zero, its error is about {of_differences}.")
    if about["only_mean"]:
        sentences.append(
            f"{about['only_mean']}. So there is only the mean, from Reynolds' stresses."
        )
    if is_unsteady:
        modes = pod(pressure, MODES)
        write_results(modes, folder, "pod", "POD of the pressure")
        summary["modes_above_error"] = count = int((modes.amplitudes > whole_error).sum())
        verdict = f"The pressure fluctuates by {rms} rms, with an error of about {error}."
        sentences.append(
            f"Of its leading {len(modes)} modes, {count} exceed that whole error. Weaker ones may "
            "be made of it, and no mode's own error is estimated."
        )
        figures.append(File("pod.png", "POD of the pressure."))
        downloads += [
            File("pod.csv", "Pressure modes: amplitudes"),
            File("pod_temporal.csv", "Pressure modes: time series"),
            File("pod.vti", "Pressure modes, for ParaView"),
        ]
    return Section(
        "Pressure", verdict, doubts_about(pressure), sentences, figures, (), downloads, summary
    )


def _statistics(pressure: Field, names: tuple[str, ...]) -> Field:
    """One snapshot, whose components are the mean and, if it is named, the rms."""
    assert pressure.mean is not None
    nodal = Nodal.of(pressure)
    variances = nodal.moments(np.arange(len(pressure)))[2][:, 0]
    values = np.hstack([pressure.mean.evaluate(nodal.nodes, 0), np.sqrt(variances.clip(0))])
    metadata = replace(pressure.metadata, components=names)
    return Field(pressure.times[:1], values[None, :, : len(names)], nodal.space, metadata=metadata)


def _zero(reference: list[float] | str | None) -> str:
    if reference is None:
        return "on average over the fluid, in each snapshot"
    if reference == SURFACE:
        return "on average over the free surface"
    return f"at ({', '.join(f'{one:g}' for one in reference)})"


def _write_force(force: Force, folder: Path) -> Section:
    metadata, unit = force.metadata, force.metadata.value_unit
    stem, title = f"force_{force.name.replace(' ', '_')}", f"Force on {force.name}"
    axes = axis_names(metadata, force.values.shape[1])
    columns = _columns("F_{}", axes, force.values.T, unit)
    columns |= _columns("F_{}_error", axes, force.errors.T, unit)
    if force.coefficients is not None:
        columns |= _columns("C_{}", axes, force.coefficients.T, "")
    table = pd.DataFrame(time_columns(force.times, metadata) | columns)
    write_table(table, folder / f"{stem}.csv", metadata.synthetic)

    known = np.isfinite(force.values[:, 0])
    times, values = force.times[known], force.values[known]
    weights = time_weights(times, run_slices(times, metadata.runs))
    names, means = [f"F{axis}" for axis in axes], weights @ values
    stated = list(map(with_error, means, force.usual_errors))
    verdict = " and ".join(map("{} = {}".format, names, stated))
    section = Section(
        title,
        f"On average, {verdict} {unit}".strip() + ".",
        sentences=[
            "The force is what crosses five control volumes round the body. Its error, which is "
            "that of one snapshot, is at least the spread between them."
        ],
        downloads=[File(f"{stem}.csv", title)],
        summary={"unit": unit, "mean": means.tolist(), "error": force.usual_errors.tolist()},
    )
    if metadata.settings["force"]["only_mean"]:
        return section

    frequencies, densities, peaks = _spectrum(force, known)
    hertz, per_hertz = frequency_unit(metadata), density_unit(metadata)
    columns = {header("frequency", hertz): frequencies} | _columns(
        "F_{}", axes, densities, per_hertz
    )
    write_table(pd.DataFrame(columns), folder / f"{stem}_spectrum.csv", metadata.synthetic)
    series, errors, spectra = (
        dict(zip(names, one, strict=True)) for one in (force.values.T, force.errors.T, densities)
    )
    charts = [
        time_chart(force.times, series, header("force", unit), metadata, errors),
        spectrum_chart(frequencies, spectra, header("density", per_hertz), metadata),
    ]
    write_figure(folder / f"{stem}.png", title, metadata, Group(charts))

    rms = np.sqrt(weights @ (values - means) ** 2)
    in_words = [peak.with_error if peak else "" for peak in peaks]
    rows = list(zip(names, stated, map(two_digits, rms), in_words, strict=True))
    most = int(rms.argmax())
    swing = f"{names[most]} fluctuates by {two_digits(rms[most])} {unit}".strip() + " rms"
    if in_words[most]:
        swing += f", at {in_words[most]} {hertz}".rstrip()
    return replace(
        section,
        verdict=f"{section.verdict} {swing}.",
        figures=[File(f"{stem}.png", "The force within its rms error, and its spectrum.")],
        tables=[
            Table(["", header("mean", unit), header("rms", unit), header("peak", hertz)], rows)
        ],
        downloads=[*section.downloads, File(f"{stem}_spectrum.csv", f"{title}: spectrum")],
        summary=section.summary
        | {"rms": rms.tolist(), "peak": [peak and peak.frequency for peak in peaks]},
    )


def _columns(pattern: str, axes: Sequence[str], rows: np.ndarray, unit: str) -> dict[str, Any]:
    return {header(pattern.format(axis), unit): row for axis, row in zip(axes, rows, strict=True)}


def _spectrum(force: Force, known: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[Peak | None]]:
    """Frequencies (n,); one-sided densities (dim, n), at any times; and each component's peak."""
    times, runs = force.times[known], force.metadata.runs
    dt, parts = step_of(times, runs), coherent_parts(times, runs)
    periodogram = Periodogram(elapsed_steps(times, parts, dt), parts)
    components = force.values[known].T[..., None]
    densities = np.array([periodogram.power(one) for one in components]) * dt / len(parts)
    in_steps = (peak_of_series(periodogram, one) for one in components)
    peaks = [peak and Peak(peak.frequency / dt, peak.error / dt) for peak in in_steps]
    return periodogram.frequencies[1:-1] / dt, densities[:, 1:-1], peaks
