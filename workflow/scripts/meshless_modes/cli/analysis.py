"""What `inspect` and `decompose` do, once their options are known."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from meshless_modes.cli.data import Data
from meshless_modes.cli.methods import Methods
from meshless_modes.exports.files.bundle import write_mean, write_results
from meshless_modes.exports.files.summary import write_summary
from meshless_modes.exports.page.writing import write_page
from meshless_modes.exports.plots.inspection import describe, write_inspection
from meshless_modes.exports.text.fit_report import describe_fit, fit_sentences
from meshless_modes.exports.text.highlights import Result, highlights
from meshless_modes.exports.text.names import TITLES
from meshless_modes.exports.text.remarks import remarks
from meshless_modes.fitting.options import Options
from meshless_modes.fitting.regress import fit_screened, open_store
from meshless_modes.model.domain_spec import read_domain
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.outliers import reject_outliers
from meshless_modes.preparation.screening import Screened, screen
from meshless_modes.readers.read import read_particles, source_files
from meshless_modes.support.checkpoints import reopened
from meshless_modes.support.errors import InputError
from meshless_modes.support.progress import announce, showing

MODES_PRINTED = 4


def files_of(data: Data) -> list[Path]:
    return source_files(data.source, format=data.format, columns=data.columns)


def load(data: Data, store: Path) -> tuple[Particles, Screened]:
    """Read the particles, settle their domain and which lie in it, and say what was understood."""
    given = read_domain(data.domain) if data.domain else None
    announce("Reading")
    particles = read_particles(
        data.source,
        data.dt,
        format=data.format,
        columns=data.columns,
        units=data.units,
        unwrap=data.unwrap,
        snapshots=data.snapshots,
        store=store,
    )
    if data.reject_outliers:
        particles = reject_outliers(particles)
    announce("Inspecting")
    screened = screen(particles, given)
    click.echo(describe(particles, screened.domain))
    return particles, screened


@showing()
def inspect(data: Data, folder: Path | None, store: Path) -> None:
    particles, screened = load(data, store)
    if folder is not None:
        write_inspection(particles, screened.domain, folder)


@showing()
def decompose(
    data: Data,
    fitting: dict[str, Any],
    methods: Methods,
    folder: Path,
    store: Path,
    animated: int | None,
) -> None:
    """`fitting` holds arguments of `regress`. `store` keeps the pieces of what is not finished."""
    with _noted_warnings() as warned:
        field = _fit(data, Options.of(**fitting, estimate_errors=True), methods, folder, store)
        results = {}
        for name in methods.settings:
            announce(TITLES[name])
            results[name] = methods.run(name, field)
            _write(results[name], name, folder, animated)
    announce("Writing the page")
    write_summary(folder, data.source, field, results.values(), warned)
    write_page(
        folder,
        description=(folder / "data.txt").read_text(encoding="utf-8"),
        fit=fit_sentences(field),
        warnings=warned,
        results=results,
        mean=field.mean,
    )


@contextmanager
def _noted_warnings() -> Iterator[list[str]]:
    """Warnings are shown as before, and listed as well."""
    noted: list[str] = []
    show = warnings.showwarning

    def note(message: Warning | str, *where: Any) -> None:
        noted.append(str(message))
        show(message, *where)

    with warnings.catch_warnings():
        warnings.showwarning = note  # type: ignore[assignment]
        yield noted


def _fit(data: Data, options: Options, methods: Methods, folder: Path, store: Path) -> Field:
    particles, screened = load(data, store)
    if len(screened.particles) < 2:
        raise InputError("there is one usable snapshot, and modes need at least two")
    methods.rehearse(screened.particles.times, particles.metadata)
    write_inspection(particles, screened.domain, folder)

    with open_store(store, screened, options) as pieces:
        fit_screened(screened, options, pieces).save(folder / "field.h5")
    field = reopened(folder / "field.h5")
    if field.mean is not None:
        write_mean(field.mean, folder)
    for label, fact in describe_fit(field):
        click.echo(f"{label:<10} {fact}")
    return field


def _write(result: Result, name: str, folder: Path, animated: int | None) -> None:
    result.save(folder / f"{name}.h5")
    write_results(result, folder, name, animated)
    captions = [mode.caption(result.metadata) for mode in highlights(result, MODES_PRINTED)]
    for at, line in enumerate([*captions, *remarks(result)]):
        click.echo(f"{'' if at else name:<10} {line}")
