"""`meshless-modes decompose`."""

import warnings
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from meshless_modes import __version__
from meshless_modes.cli.data import DATA_OPTIONS, Data, announce, with_options
from meshless_modes.cli.fitting import FIT_OPTIONS, Fitting
from meshless_modes.cli.folder import overwrite_option, staged
from meshless_modes.cli.methods import METHOD_OPTIONS, Methods

if TYPE_CHECKING:
    from meshless_modes.exports.highlights import Result
    from meshless_modes.field import Field

MODES_PRINTED = 4


@click.command()
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    help="The folder for the results.",
)
@overwrite_option
@with_options(*DATA_OPTIONS, *FIT_OPTIONS, *METHOD_OPTIONS)
@click.option(
    "--animate", type=click.IntRange(1), metavar="N", help="Write a GIF of the N-th mode drawn."
)
def decompose(out: Path, overwrite: bool, animate: int | None, **options: Any) -> None:
    """Find the modes of the particles in SOURCE: a file, a folder or a glob.

    POD always runs. Flags add the other decompositions.
    """
    fitting, methods = Fitting.take_from(options), Methods.take_from(options)
    if animate and methods.modes and animate > methods.modes:
        raise click.UsageError(f"--animate {animate} needs --modes {animate} or more")
    data = Data(**options)

    with staged(out, data.files(), overwrite) as folder:
        from meshless_modes.exports.names import TITLES
        from meshless_modes.files import write_json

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
            _write(result, name, folder, animate)
            summary["settings"] |= result.metadata.settings
        write_json(folder / "summary.json", summary)
    click.echo(f"Wrote the results to {out}. Start with {out / 'pod.png'}")


def _fit(
    data: Data, fitting: Fitting, methods: Methods, folder: Path
) -> tuple["Field", float | None]:
    """Read, check and fit. Returns the field and its held-out error, if there can be one."""
    from meshless_modes.errors import InputError
    from meshless_modes.exports.bundle import write_mean
    from meshless_modes.exports.inspection import write_inspection
    from meshless_modes.screening import screen

    particles, domain = data.load()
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
        error = fitting.held_out_error(usable, domain, field)
    except InputError as cause:
        warnings.warn(f"there is no held-out error, because without them {cause}", stacklevel=1)
        return field, None
    click.echo(f"Held out   error {error:.2f} of the rms fluctuation (0: exact, 1: as the mean)")
    click.echo(f"           {fitting.reading(error)}")
    return field, error


def _write(result: "Result", name: str, folder: Path, animated: int | None) -> None:
    from meshless_modes.exports.animation import animate
    from meshless_modes.exports.bundle import write_results
    from meshless_modes.exports.highlights import highlights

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
