"""The fits of a sweep against the held-out tracks, and against the whole record's modes."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from meshless_modes.decompositions.core.compare import subspace_angle
from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.decompositions.pod import pod
from meshless_modes.decompositions.uncertainty.angles import close_modes, count_trusted
from meshless_modes.exports.derived.sweep import Sweep
from meshless_modes.exports.text.digits import percent
from meshless_modes.fitting.cleaning import find_outliers
from meshless_modes.fitting.methods import PAPER
from meshless_modes.fitting.options import Options
from meshless_modes.fitting.validation.holdout import relative_error
from meshless_modes.model.field import Field
from meshless_modes.pipeline.sweep.plan import SWEPT_SETTINGS, ThinnedFit
from meshless_modes.pipeline.sweep.thinning import COMPARED_MODES, Outcome, SplitRecord
from meshless_modes.preparation.checks.quantities import value_scales
from meshless_modes.support.arrays import Rows

# The whole record's modes, among which a compared one finds those of close amplitude.
REFERENCE_MODES = 40
ANGLES = [f"angle{mode}" for mode in range(1, COMPARED_MODES + 1)]
RATIOS = [f"sigma{mode}_ratio" for mode in range(1, COMPARED_MODES + 1)]
COLUMNS = [
    *("synthetic", "k", "draw", "fit", "method", *SWEPT_SETTINGS, "particles"),
    *("held_out_error", "modes_resolved", *ANGLES, *RATIOS, "note"),
]
MISSES_MOTION = "the fit does not follow the moving fluid, and runs on into the empty parts"


@dataclass(frozen=True)
class Reference:
    """What every fit is held against.

    counted: marks the held-out particles that are no outliers.
    values, fluctuations: theirs, (n_counted, n_components); the latter about the record's mean.
    modes: the whole record's POD, with its own errors. shapes: as `SplitRecord` gives them.
    """

    counted: np.ndarray
    values: np.ndarray
    fluctuations: np.ndarray
    modes: Modes
    shapes: np.ndarray

    @classmethod
    def of(cls, record: SplitRecord, field: Field, correlation: Rows | None) -> Self:
        # A few outliers would give every fit the same large error.
        outliers, _ = find_outliers(record.sample)
        counted = record.held if outliers is None else record.held & ~outliers
        targets = record.sample.where(counted)
        values = targets.values.rows[:]
        if field.mean is None:
            mean = values.mean(axis=0)
        else:
            mean = field.mean.evaluate(targets.positions.rows[:], 0)
        modes = pod(field, REFERENCE_MODES, correlation=correlation, check_convergence=False)
        return cls(counted[record.held], values, values - mean, modes, record.shapes(modes))

    def note(self, outcome: Outcome) -> str:
        notes = [outcome.note]
        if outcome.method and self.modes.occupancy is not None and not outcome.follows_fluid:
            notes.append(MISSES_MOTION)
        return ". ".join(filter(None, notes))

    @threadpool_limits.wrap(1)
    def scores(self, outcome: Outcome) -> dict[str, float]:
        if outcome.predictions is None or outcome.shapes is None:
            return {}
        whole, scales = self.modes, value_scales(self.modes.metadata)
        assert whole.shape_errors is not None and whole.amplitude_errors is not None
        compared = slice(min(len(whole), len(outcome.shapes)))
        roots = np.sqrt(whole.component_weights)
        shapes, references = roots * outcome.shapes[compared], roots * self.shapes
        pairs = zip(shapes[:, None], close_modes(whole.amplitudes)[compared], strict=True)
        angles = np.degrees([subspace_angle(one, references[close], None) for one, close in pairs])
        sizes = [np.linalg.norm(some, axis=(1, 2)) for some in (shapes, references[compared])]
        ratios = np.divide(*sizes)
        misfits = outcome.predictions[self.counted] - self.values
        return {
            "held_out_error": relative_error(misfits / scales, self.fluctuations / scales),
            # The whole record's modes are not the flow's, so their own errors count too.
            "modes_resolved": count_trusted(
                np.hypot(angles, whole.shape_errors[compared]),
                np.hypot(ratios - 1, whole.amplitude_errors[compared]),
            ),
            **dict(zip(ANGLES, angles, strict=False)),
            **dict(zip(RATIOS, ratios, strict=False)),
        }


def score(
    record: SplitRecord,
    options: Options,
    field: Field,
    outcomes: Iterable[tuple[ThinnedFit, Outcome]],
    correlation: Rows | None = None,
) -> Sweep:
    """`field` is the whole record's fit with `options`, and must have halves for its errors."""
    reference = Reference.of(record, field, correlation)
    rows = [
        {"synthetic": field.metadata.synthetic}
        | _description(fit, options, outcome)
        | {"note": reference.note(outcome)}
        | reference.scores(outcome)
        for fit, outcome in outcomes
    ]
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"modes_resolved": "Int64"})
    refusals = list(_refusals(table))
    for refusal in refusals:
        warnings.warn(refusal, stacklevel=2)
    count = float(record.screened.particles.counts.mean())
    n_compared = min(reference.modes.n_resolved or 0, COMPARED_MODES)
    remarks = list(_remarks(record, reference, table))
    return Sweep(table, count, reference.modes, n_compared, remarks, refusals)


def _description(fit: ThinnedFit, whole: Options, outcome: Outcome) -> dict[str, Any]:
    row = {"k": fit.k, "draw": fit.draw, "fit": fit.name, "method": outcome.method or fit.method}
    if row["method"] == PAPER:
        row |= {setting: getattr(fit.options(whole).rbf, setting) for setting in SWEPT_SETTINGS}
    return row | {"particles": outcome.n_particles}


def _refusals(table: pd.DataFrame) -> Iterator[str]:
    for k, rows in table[table["held_out_error"].isna()].groupby("k"):
        names, cause = "; ".join(rows["fit"].unique()), rows["note"].iloc[0]
        yield f"the sweep lacks {len(rows)} of its fits at k = {k:g} ({names}): {cause}"


def _remarks(record: SplitRecord, reference: Reference, table: pd.DataFrame) -> Iterator[str]:
    """What this record's scores need saying."""
    sample = record.sample
    untracked = 1.0 if sample.track_ids is None else np.mean(sample.track_ids.rows[:] < 0)
    if untracked:
        which = "The particles" if untracked == 1 else f"{percent(untracked)} of the particles"
        yield (
            f"{which} have no tracks, so they are held out and thinned one by one. If the same "
            "tracers recur from frame to frame, a fit that draws on other frames then does better "
            "than it would with fewer tracers."
        )
    if (n_runs := len(sample.metadata.runs)) > 1:
        yield f"All {n_runs} runs are thinned alike, and fitted together."
    if reference.modes.occupancy is not None:
        yield (
            "The fluid moves. A fit that follows it has only its own particles to find it from, so "
            "its errors include those of the boundary."
        )
    if len(blind := table[table["note"].str.contains(MISSES_MOTION)]):
        yield (
            f"In {len(blind)} of the {len(table)} fits, the first at k = {blind['k'].min():g}, "
            f"{MISSES_MOTION}. That turns its modes, however well it predicts the tracks."
        )
    if n_outliers := np.count_nonzero(~reference.counted):
        yield (
            f"Of the {len(reference.counted)} held-out particles that are predicted, {n_outliers} "
            "are outliers, and do not count."
        )
