"""All the steps in one process, as `inspect` and `decompose` take them.

A study's `particles` case takes the same steps, each as a job.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from meshless_modes.decompositions.timing.time_resolution import why_not_time_resolved
from meshless_modes.exports.derived.sweep import TITLE as SWEEP_TITLE
from meshless_modes.exports.derived.sweep import write_sweep
from meshless_modes.exports.files.bundle import write_inspection, write_results, write_statistics
from meshless_modes.exports.page.sections import Section
from meshless_modes.exports.plots.figures import figure_output
from meshless_modes.exports.text.fit_report import describe_fit
from meshless_modes.exports.text.highlights import Result, highlights
from meshless_modes.exports.text.inspection import describe
from meshless_modes.exports.text.names import aligned
from meshless_modes.exports.text.remarks import remarks
from meshless_modes.fitting.options import Options
from meshless_modes.model.field import Field
from meshless_modes.model.geometry.domains import Domain
from meshless_modes.model.particles import Particles
from meshless_modes.pipeline import fitting
from meshless_modes.pipeline.decompositions import DECOMPOSITIONS, Chosen
from meshless_modes.pipeline.derived.inputs import Fitted, Record
from meshless_modes.pipeline.derived.steps import check_before_fit, derive, filled
from meshless_modes.pipeline.derived.table import DERIVED, SWEEP, files_of
from meshless_modes.pipeline.folder import staged
from meshless_modes.pipeline.reading import Source
from meshless_modes.pipeline.recorded_warnings import recording, with_warnings
from meshless_modes.pipeline.report import Origin, write_report
from meshless_modes.pipeline.scales import Scales
from meshless_modes.pipeline.sweep.plan import Plan
from meshless_modes.pipeline.sweep.run import sweep_screened
from meshless_modes.preparation.screening import Screened
from meshless_modes.support.progress import announce

MODES_PRINTED = 4
# Takes what was found, as soon as it is known.
Say = Callable[[str], None]


@dataclass(frozen=True)
class Request:
    """All that `decompose` is asked for. `animated` is the mode of the GIFs, counted from 1."""

    source: Source
    domain: Domain | None
    options: Options
    scales: Scales
    decompositions: Chosen
    derived: Chosen
    sweep: Plan | None
    animated: int | None
    figures: Sequence[str]
    figure_width: float | None
    command: str


def inspect(
    source: Source, domain: Domain | None, out: Path | None, overwrite: bool, say: Say
) -> None:
    if out is None:
        with TemporaryDirectory() as store:
            _read(source, domain, Path(store), say)
        return
    with staged(out, source.files(), overwrite, say) as (folder, store):
        particles, screened = _read(source, domain, store, say)
        write_inspection(particles, screened.domain, folder)


def decompose(request: Request, out: Path, overwrite: bool, say: Say) -> None:
    source, chosen = request.source, request.decompositions
    subfolders = [*request.derived, *([SWEEP] if request.sweep else [])]
    inputs, other_inputs = source.files(), files_of(request.derived)
    with (
        figure_output(request.figures, request.figure_width),
        staged(out, inputs, overwrite, say, subfolders, other_inputs) as (folder, store),
    ):
        particles, screened = _read(source, request.domain, store, say)
        record = Record.of(source, screened.particles, screened.domain)
        request.scales.check(particles)
        check_before_fit(record, request.options.viscosity, chosen, request.derived)
        write_inspection(particles, screened.domain, folder)

        fitting.fit(screened, request.options, store, folder / "field.h5", request.scales)
        fitted = Fitted(source, folder)
        field = fitted.field
        write_statistics(field, folder)
        say(aligned(describe_fit(field)))

        left_out = _left_out(field, chosen)
        results = {
            name: _decomposed(field, name, request, folder, say)
            for name in chosen
            if name not in left_out
        }
        for name, arguments in request.derived.items():
            announce(DERIVED[name].title)
            _say_verdicts(derive(name, arguments, fitted), say)
        if plan := request.sweep:
            sweep = partial(sweep_screened, screened, request.options, plan, field, store)
            place = folder / SWEEP
            _say_verdicts(filled(place, SWEEP_TITLE, lambda: [write_sweep(sweep(), place)]), say)
        announce("Writing the page")
        origin = Origin(source.path, request.command)
        derived = [folder / name for name in subfolders]
        write_report(folder, origin, folder, field, results, derived, request.animated, left_out)


def _say_verdicts(sections: list[Section], say: Say) -> None:
    for section in sections:
        say(f"{section.title}: {section.verdict}")


def _read(
    source: Source, domain: Domain | None, store: Path, say: Say
) -> tuple[Particles, Screened]:
    announce("Reading")
    particles = source.read(store)
    announce("Inspecting")
    screened = fitting.in_domain(particles, domain)
    say(describe(particles, screened.domain))
    return particles, screened


def _left_out(field: Field, chosen: Chosen) -> dict[str, str]:
    """The decompositions that do not apply to the field, and why. It gains a warning of them."""
    in_time = [name for name in chosen if name != "pod"]
    if not in_time or (why := why_not_time_resolved(field)) is None:
        return {}
    titles = ", ".join(DECOMPOSITIONS[name].title for name in in_time)
    warnings.warn(message := f"{why}. Left out: {titles}", stacklevel=2)
    with_warnings(field, [message])
    return dict.fromkeys(in_time, why)


def _decomposed(field: Field, name: str, request: Request, folder: Path, say: Say) -> Result:
    """One decomposition, whose files are written."""
    decomposition = DECOMPOSITIONS[name]
    announce(decomposition.title)
    with recording() as warned:
        result = decomposition.function(field, **request.decompositions[name])
    with_warnings(result, warned).save(folder / f"{name}.h5")
    write_results(result, folder, name, decomposition.title, request.animated)
    captions = [mode.caption(result.metadata) for mode in highlights(result, MODES_PRINTED)]
    first, *rest = *captions, *remarks(result)
    say(aligned([(name, first), *(("", line) for line in rest)]))
    return result
