"""Options in titled groups, so that the help stays short."""

import shlex
from collections.abc import Mapping, Sequence
from textwrap import wrap
from typing import Any

import click


class Detail(click.Option):
    """An option that few runs need. `--help` only names it, and `--help-all` explains it."""


def option(*names: str, **settings: Any) -> click.Option:
    return click.Option(names, **settings)


def detail(*names: str, **settings: Any) -> Detail:
    return Detail(names, **settings)


def flag_of(key: str) -> str:
    return f"--{key.replace('_', '-')}"


class GroupedCommand(click.Command):
    """`groups` holds its options, by title. A context's `meta["command"]` is the typed line."""

    def __init__(self, groups: Mapping[str, Sequence[click.Option]], **settings: Any) -> None:
        super().__init__(**settings)
        self.groups = groups
        self.params += [one for group in groups.values() for one in group]
        self.params.append(
            option(
                "--help-all",
                is_flag=True,
                is_eager=True,
                expose_value=False,
                callback=_show_all,
                help="Explain every option.",
            )
        )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["command"] = shlex.join(["meshless-modes", str(self.name), *args])
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        grouped = [one for group in self.groups.values() for one in group]
        options = [one for one in self.get_params(ctx) if isinstance(one, click.Option)]
        rest = [one for one in options if one not in grouped]
        for title, group in {**self.groups, "Help": rest}.items():
            named = [one for one in group if isinstance(one, Detail) and not ctx.meta.get("all")]
            records = [one.get_help_record(ctx) for one in group if one not in named]
            with formatter.section(title):
                formatter.write_dl([record for record in records if record], col_max=26)
                if named:
                    flags = f"Also: {' '.join(one.opts[0] for one in named)}"
                    lines = wrap(flags, formatter.width - 4, break_on_hyphens=False)
                    formatter.write("  " + "\n    ".join(lines) + "\n")


def _show_all(context: click.Context, _option: object, is_asked: bool) -> None:
    if is_asked:
        context.meta["all"] = True
        click.echo(context.get_help())
        context.exit()
