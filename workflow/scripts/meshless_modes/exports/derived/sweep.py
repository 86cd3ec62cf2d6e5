"""A sweep's table of errors, and the answer that it gives: how many particles are needed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.uncertainty.angles import CLOSE, TRUSTED_ANGLE
from meshless_modes.exports.page.sections import File, Section, Table
from meshless_modes.exports.plots.charts import Chart
from meshless_modes.exports.plots.figures import Group, write_figure
from meshless_modes.exports.plots.style import BODY_GREY, LINE_COLOURS
from meshless_modes.exports.text.digits import error_bound, percent, two_digits
from meshless_modes.support.files import PathName, write_text
from meshless_modes.support.words import counted

TITLE = "How many particles are needed"
MARKERS = "osD^v"


@dataclass(eq=False, repr=False)
class Sweep:
    """The errors of fits to fewer of a record's tracks.

    table: a row for each fit, as in errors.csv.
    n_particles: in a snapshot of the whole record, on average. modes: the POD of its fit.
    n_compared: how many of the leading modes are compared, of those that it resolves.
    remarks: what this record's scores need saying. refusals: which fits are missing, and why.
    """

    table: pd.DataFrame
    n_particles: float
    modes: Modes
    n_compared: int
    remarks: Sequence[str]
    refusals: Sequence[str]

    def __repr__(self) -> str:
        return f"Sweep({counted(len(self.table), 'fit')}: {self.verdict})"

    @property
    def verdict(self) -> str:
        """The answer, in one line."""
        whole = f"the whole record's {self.n_particles:.0f} particles a snapshot"
        if not self.n_compared:
            return f"{whole} resolve no mode, so the sweep cannot tell how many would"
        levels = _levels(self.table)
        if not (most := int(levels["assured"].max())):
            return f"{whole} resolve {_modes(self.n_compared)}, and no thinned fit resolves any"
        enough = levels[levels["assured"] == most]
        best = enough.sort_values(["k", "error"], ascending=[False, True]).iloc[0]
        fewer = levels[(levels["fit"] == best["fit"]) & (levels["k"] > best["k"])].dropna()
        if fewer.empty:
            limit = "no fit was made with fewer"
        else:
            limit = f"{fewer['particles'].iloc[0]:.0f} do not"
        return (
            f"{best['particles']:.0f} particles a snapshot (k = {best['k']:g}, {best['fit']}) "
            f"resolve {_modes(most)}, and {limit}. The whole record's {self.n_particles:.0f} "
            f"resolve {self.modes.n_resolved}"
        )

    def write(self, folder: PathName) -> None:
        """Write errors.csv and sweep.png."""
        write_sweep(self, Path(folder))


def _levels(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each way of fitting and each k, rising, with the draws summed up.

    resolved: by every draw. assured: by every draw at this k and at each smaller one.
    """
    groups = table.fillna({"modes_resolved": 0}).groupby(["fit", "k"], sort=False)
    levels = groups.agg(
        particles=("particles", "mean"),
        error=("held_out_error", "mean"),
        resolved=("modes_resolved", "min"),
    ).reset_index()
    return levels.assign(assured=levels.groupby("fit")["resolved"].cummin())


def _modes(count: int) -> str:
    return "the first mode" if count == 1 else f"the first {count} modes"


def write_sweep(sweep: Sweep, folder: Path) -> Section:
    write_text(folder / "errors.csv", sweep.table.to_csv(index=False, float_format="%.5g"))
    charts, note = Group(_charts(sweep)), f"{sweep.verdict[0].upper()}{sweep.verdict[1:]}."
    write_figure(folder / "sweep.png", TITLE, sweep.modes.metadata, charts, note=note)
    caption = (
        "Each mark is one draw of the tracks, and the lines join their means. Angles are to the "
        "whole record's modes, whose own estimated error is dotted."
    )
    return Section(
        TITLE,
        sweep.verdict,
        sweep.refusals,
        [*_sentences(sweep), *sweep.remarks],
        [File("sweep.png", caption)],
        [_table(sweep)],
        [File("errors.csv", "The errors of every fit of the sweep")],
        {"verdict": sweep.verdict, "n_fits": len(sweep.table)},
    )


def _sentences(sweep: Sweep) -> Iterator[str]:
    yield (
        "A tenth of the tracks is held out of every fit of the sweep, and each fit keeps one in k "
        "of the others. Its error at the held-out tracks is over the rms fluctuation. It includes "
        "their noise, so it levels off above zero."
    )
    yield (
        "Each POD mode is compared with the span of the whole record's modes of close amplitude, "
        "so a pair may mix. The whole record's modes are themselves a fit, not the truth: "
        f"{_modes(_n_shown(sweep))} may be off by {error_bound(_own_angle(sweep))}°. It shares "
        "tracks with every fit, which flatters those of small k, and it saw the held-out ones."
    )
    yield (
        "So a mode counts as resolved only if, with the whole record's own error added, it is "
        f"within {TRUSTED_ANGLE}° and its amplitude within {percent(CLOSE - 1)}, in every draw."
    )


def _n_shown(sweep: Sweep) -> int:
    return max(sweep.n_compared, 1)


def _own_angle(sweep: Sweep) -> float:
    assert sweep.modes.shape_errors is not None
    return float(sweep.modes.shape_errors[: _n_shown(sweep)].max())


def _table(sweep: Sweep) -> Table:
    rows = [
        [
            level["fit"],
            f"{level['k']:g}",
            f"{level['particles']:.0f}",
            "not fitted" if np.isnan(level["error"]) else two_digits(level["error"]),
            str(level["resolved"]),
        ]
        for level in _levels(sweep.table).to_dict("records")
    ]
    header = ["Fit", "k", "Particles a snapshot", "Held-out error", "Modes resolved"]
    return Table(header, rows, "The mean over the draws, and the fewest modes of any")


def _charts(sweep: Sweep) -> list[Chart]:
    count = _n_shown(sweep)
    # A mode that a fit lacks is as far off as can be.
    angles = sweep.table[[f"angle{mode + 1}" for mode in range(count)]].fillna(90)
    table = sweep.table.assign(angle=angles.max(axis=1)).dropna(subset="held_out_error")
    looks: dict[str, dict[str, Any]] = {
        name: {"color": colour, "marker": marker, "markerfacecolor": "none"}
        for name, colour, marker in zip(table["fit"].unique(), cycle(LINE_COLOURS), cycle(MARKERS))
    }

    def curves(column: str, label: str, whole: float | None, axes: Axes) -> None:
        for name, rows in table.astype({column: float}).groupby("fit", sort=False):
            means, look = rows.groupby("k")[["particles", column]].mean(), looks[name]
            axes.plot(means["particles"], means[column], color=look["color"])
            axes.plot(rows["particles"], rows[column], linestyle="none", clip_on=False, **look)
        if whole is not None:
            axes.axhline(whole, color=BODY_GREY, linestyle=":")
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.set(xscale="log", xlabel="particles in a snapshot", ylabel=label)
        axes.set_ylim(0, 1.05 * max(axes.get_ylim()[1], 0.01 if whole is None else 1))
        axes.set_xlim(np.min([*table["particles"], sweep.n_particles]) / 1.2, sweep.n_particles)
        counts = table.groupby("k")["particles"].mean()
        axes.set_xticks(counts, [f"{count:.0f}" for count in counts])
        axes.xaxis.set_minor_locator(NullLocator())

    def legend(axes: Axes) -> None:
        lines = [Line2D([], [], label=name, **look) for name, look in looks.items()]
        lines.append(Line2D([], [], label="the whole record's own", color=BODY_GREY, linestyle=":"))
        axes.legend(handles=lines, loc="upper left", borderaxespad=0, labelspacing=0.2)
        axes.set_axis_off()

    angle = "angle of mode 1 [°]" if count == 1 else f"worst angle, modes 1\N{EN DASH}{count} [°]"
    return [
        Chart(partial(curves, "modes_resolved", "modes resolved", sweep.n_compared)),
        Chart(partial(curves, "angle", angle, _own_angle(sweep))),
        Chart(partial(curves, "held_out_error", "error at held-out tracks", None)),
        Chart(legend),
    ]
