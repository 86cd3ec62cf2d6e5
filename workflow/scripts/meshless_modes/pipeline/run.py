"""All the steps in one process, as `inspect` and `decompose` take them.

A study's `particles` case takes the same steps, each as a job.
"""

import warnings
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from meshless_modes.decompositions.timing.time_resolution import why_not_time_resolved
from meshless_modes.exports.files.bundle import write_inspection, write_results, write_statistics
from meshless_modes.exports.text.fit_report import describe_fit
from meshless_modes.exports.text.highlights import Result, highlights
from meshless_modes.exports.text.inspection import describe
from meshless_modes.exports.text.names import aligned
from meshless_modes.exports.text.remarks import remarks
from meshless_modes.fitting.options import Options
from meshless_modes.model.domains import Domain
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.pipeline import fitting
from meshless_modes.pipeline.decompositions import DECOMPOSITIONS, Chosen, rehearse
from meshless_modes.pipeline.folder import staged
from meshless_modes.pipeline.reading import Source
from meshless_modes.pipeline.recorded_warnings import recording, with_warnings
from meshless_modes.pipeline.report import write_report
from meshless_modes.preparation.screening import Screened
from meshless_modes.support.checkpoints import reopened
from meshless_modes.support.progress import announce

MODES_PRINTED = 4
# Takes what was found, as soon as it is known.
Say = Callable[[str], None]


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


def decompose(
    source: Source,
    domain: Domain | None,
    options: Options,
    chosen: Chosen,
    animated: int | None,
    out: Path,
    overwrite: bool,
    say: Say,
) -> None:
    with staged(out, source.files(), overwrite, say) as (folder, store):
        particles, screened = _read(source, domain, store, say)
        rehearse(chosen, screened.particles.times, particles.metadata)
        write_inspection(particles, screened.domain, folder)

        fitting.fit(screened, options, store, folder / "field.h5")
        field = reopened(folder / "field.h5")
        write_statistics(field, folder)
        say(aligned(describe_fit(field)))

        left_out, results = _left_out(field, chosen), {}
        for name in [name for name in chosen if name not in left_out]:
            announce(DECOMPOSITIONS[name].title)
            with recording() as warned:
                result = DECOMPOSITIONS[name].function(field, **chosen[name])
            results[name] = with_warnings(result, warned)
            _write(result, name, folder, animated, say)
        announce("Writing the page")
        write_report(folder, source.path, folder, field, results, animated, left_out)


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


def _write(result: Result, name: str, folder: Path, animated: int | None, say: Say) -> None:
    result.save(folder / f"{name}.h5")
    write_results(result, folder, name, DECOMPOSITIONS[name].title, animated)
    captions = [mode.caption(result.metadata) for mode in highlights(result, MODES_PRINTED)]
    first, *rest = *captions, *remarks(result)
    say(aligned([(name, first), *(("", line) for line in rest)]))
