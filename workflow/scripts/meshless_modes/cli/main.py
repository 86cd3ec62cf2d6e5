"""The `meshless-modes` command. Every way that a subcommand can fail ends here, in one line."""

import warnings
from typing import Any

import click

from meshless_modes import __version__
from meshless_modes.cli.decompose import decompose
from meshless_modes.cli.example import example
from meshless_modes.cli.inspect import inspect
from meshless_modes.cli.reproduce import reproduce
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import in_plain_words
from meshless_modes.support.startup import collect_garbage_rarely


class PlainGroup(click.Group):
    """Shows warnings and expected failures as plain lines, without a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        shown = set()

        def show(message: Warning | str, *_: object) -> None:
            if str(message) not in shown:
                shown.add(str(message))
                click.echo(f"Warning: {message}", err=True)

        try:
            with warnings.catch_warnings():
                warnings.showwarning = show  # type: ignore[assignment]
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly when the output goes to `head`
        except (InputError, OSError, MemoryError) as error:
            _show_notes(error)
            raise click.ClickException(in_plain_words(error)) from None
        except KeyboardInterrupt as error:
            _show_notes(error)
            click.echo("\nInterrupted.", err=True)
            ctx.exit(130)


def _show_notes(error: BaseException) -> None:
    for note in getattr(error, "__notes__", ()):
        click.echo(note, err=True)


@click.group(cls=PlainGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="meshless-modes")
def main() -> None:
    """POD, DMD, SPOD and mPOD straight from scattered, moving particles."""
    collect_garbage_rarely()


for command in (decompose, example, inspect, reproduce):
    main.add_command(command)
