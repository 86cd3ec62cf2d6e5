"""What `inspect` and `decompose` do, once their options are known."""

import warnings
from dataclasses import asdict
from pathlib import Path

import click
import numpy as np

from meshless_modes import __version__
from meshless_modes.cli.data import Data, announce, shows_bars
from meshless_modes.cli.fitting import Fitting
from meshless_modes.cli.methods import Methods
from meshless_modes.exports.animation import animate
from meshless_modes.exports.bundle import write_mean, write_results
from meshless_modes.exports.highlights import Result, highlights
from meshless_modes.exports.inspection import describe, write_inspection
from meshless_modes.exports.names import TITLES
from meshless_modes.fitting.holdout import held_out_error
from meshless_modes.fitting.regress import regress
from meshless_modes.model.domain_spec import read_domain
from meshless_modes.model.domains import Domain
from meshless_modes.model.field import Field
from meshless_modes.model.particles import Particles
from meshless_modes.preparation.outliers import reject_outliers
from meshless_modes.preparation.screening import screen
from meshless_modes.readers.detect import read_particles, source_files
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import write_json

MODES_PRINTED = 4
# Snapshots that are fitted alone can be judged by a sample of them, which must still give a mean.
JUDGED_SNAPSHOTS = 300


def files_of(data: Data) -> list[Path]:
    return source_files(data.source, format=data.format, columns=data.columns)


def load(data: Data) -> tuple[Particles, Domain]:
    """Read the particles, settle their domain, and say what was understood."""
    given = read_domain(data.domain) if data.domain else None
    announce("Reading")
    particles = read_particles(
        data.source,
        data.dt,
        format=data.format,
        columns=data.columns,
        units=data.units,
        progress=shows_bars(),
    )
    if data.snapshots is not None:
        count = len(particles)
        if not range(count)[data.snapshots] or (data.snapshots.stop or 0) > count:
            raise InputError(f"--snapshots must be a stretch within 0:{count}")
        particles = particles.select(data.snapshots)
    if data.reject_outliers:
        particles = reject_outliers(particles)
    _, domain, _ = screen(particles, given)
    click.echo(describe(particles, domain))
    return particles, domain


def inspect(data: Data, folder: Path) -> None:
    write_inspection(*load(data), folder)


def decompose(
    data: Data, fitting: Fitting, methods: Methods, folder: Path, animated: int | None
) -> None:
    field, error = _fit(data, fitting, methods, folder)
    summary = {
        "version": __version__,
        "source": data.source,
        "snapshots": len(field),
        "held_out_error": error,
        **asdict(field.metadata),
    }
    for name in methods.settings:
        announce(TITLES[name])
        result = methods.run(name, field)
        _write(result, name, folder, animated)
        summary["settings"] |= result.metadata.settings
    write_json(folder / "summary.json", summary)


def _fit(
    data: Data, fitting: Fitting, methods: Methods, folder: Path
) -> tuple[Field, float | None]:
    """Read, check and fit. Returns the field and its held-out error, if there can be one."""
    particles, domain = load(data)
    usable, _, _ = screen(particles, domain)
    if len(usable) < 2:
        raise InputError("there is one usable snapshot, and modes need at least two")
    methods.rehearse(usable.times)
    write_inspection(particles, domain, folder)

    announce("Fitting")
    field = fitting.fit(particles, domain)
    field.save(folder / "field.h5")
    if field.mean is not None:
        write_mean(field.mean, folder)
    ridge = field.metadata.settings["regress"].get("ridge")
    click.echo(
        f"Fit        {fitting.settings['method']}, {field.space.metric.size} basis functions"
        + (f", ridge {ridge:g}" if ridge else "")
    )

    announce("Fitting again without a tenth of the particles")
    try:
        error = _held_out_error(fitting, usable, domain, field)
    except InputError as cause:
        warnings.warn(f"there is no held-out error, because without them {cause}", stacklevel=1)
        return field, None
    click.echo(f"Held out   error {error:.2f} of the rms fluctuation (0: exact, 1: as the mean)")
    click.echo(f"           {fitting.reading(error)}")
    return field, error


def _held_out_error(fitting: Fitting, particles: Particles, domain: Domain, field: Field) -> float:
    """The error of the fit that gave `field`, repeated without a tenth of `particles`."""
    settings = dict(fitting.settings)
    if settings["method"] == "snapshot":
        settings["ridge"] = field.metadata.settings["regress"]["ridge"]
        chosen = np.random.default_rng(0).permutation(len(particles))[:JUDGED_SNAPSHOTS]
        particles = particles.select(np.sort(chosen))
    with warnings.catch_warnings(action="ignore"):  # the first fit has given them
        return held_out_error(particles, lambda kept: regress(kept, domain, **settings))


def _write(result: Result, name: str, folder: Path, animated: int | None) -> None:
    result.save(folder / f"{name}.h5")
    write_results(result, folder, name)
    leading = highlights(result)
    for at, mode in enumerate(leading[:MODES_PRINTED]):
        click.echo(f"{'' if at else name:<10} {mode.caption(result.metadata)}")
    if animated is None:
        return
    if animated > len(leading):
        warnings.warn(f"{name} has only {len(leading)} modes, so it has no GIF", stacklevel=1)
    else:
        animate(result, leading[animated - 1], folder / f"{name}.gif")
