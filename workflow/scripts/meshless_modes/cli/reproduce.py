"""`meshless-modes reproduce`: the workflow, from a checkout or from an installed wheel."""

import os
import re
import sys
from argparse import ArgumentError, ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import redirect_stderr
from functools import reduce
from hashlib import sha256
from io import StringIO
from pathlib import Path
from typing import Any

import click

from meshless_modes.support.errors import InputError
from meshless_modes.support.files import check_writable, read_yaml, write_text
from meshless_modes.support.machine import total_memory
from meshless_modes.support.startup import collect_garbage_rarely

PACKAGE = Path(__file__).parent.parent
EXISTING = click.Path(exists=True, resolve_path=True)
MEMORY = "mem(_mb|_mib)?="


def workflow_root() -> Path:
    """The folder that holds the Snakefile. A wheel carries a copy inside the package."""
    bundled = PACKAGE / "bundled"
    return bundled if bundled.is_dir() else PACKAGE.parents[2]


class WithSnakemakeLists(click.Command):
    """Takes --config and --configfile in each way that Snakemake does, and any number of times."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        parser = ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
        parser.add_argument("--config", "-C", nargs="*", action="extend", default=[])
        parser.add_argument("--configfiles", nargs="+", action="extend", default=[])
        options, targets = _split_at_dashes(args)
        # argparse takes a word with a space in it for a value, even if it starts with -C.
        words = [part for word in options for part in _parted(word)]
        try:
            lists, rest = parser.parse_known_args(words)
        except ArgumentError as error:
            raise click.UsageError(str(error), ctx) from None
        ours = [f"--config={setting}" for setting in lists.config]
        ours += [f"--configfile={file}" for file in lists.configfiles]
        # As a short option, click would find -h inside Snakemake's, such as -Rfit_weights.
        ctx.help_option_names = ["--help"]
        rest = ["--help" if word == "-h" else word for word in rest]
        # click takes the first -- for itself.
        return super().parse_args(ctx, [*ours, *rest, "--", *targets])


def _split_at_dashes(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """The options, and the targets that follow a `--`, with it."""
    at = words.index("--") if "--" in words else len(words)
    return list(words[:at]), list(words[at:])


def _parted(word: str) -> list[str]:
    return ["-C", word[2:].removeprefix("=")] if word.startswith("-C") and word[2:] else [word]


@click.command(cls=WithSnakemakeLists, context_settings={"ignore_unknown_options": True})
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default=".",
    help="The folder to work in. The study goes in its results/<study>/.  [default: here]",
)
@click.option("--paper", is_flag=True, help="The paper's settings, in place of the demo's.")
@click.option("--jet", type=EXISTING, help="The real jet's zip or folder. Implies --paper.")
@click.option("--airfoil", type=EXISTING, help="The real airfoil's folder. Implies --paper.")
@click.option(
    "--configfile", "files", type=EXISTING, multiple=True, help="Settings to lay over those."
)
@click.option(
    "--config", "settings", multiple=True, metavar="KEY=VALUE...", help="Settings over all others."
)
@click.argument("options", nargs=-1, type=click.UNPROCESSED, metavar="[SNAKEMAKE OPTIONS]...")
def reproduce(
    out: Path,
    paper: bool,
    jet: str | None,
    airfoil: str | None,
    files: tuple[str, ...],
    settings: tuple[str, ...],
    options: tuple[str, ...],
) -> None:
    """Run the study: the offline demo, the paper, or a config file of your own.

    Other options, such as --dry-run, --cores 4 or --verbose, go to Snakemake.
    """
    collect_garbage_rarely()
    root, own = workflow_root(), out.resolve() / ".snakemake/meshless-modes"
    os.environ.update(_caches(own))
    words, targets = _split_at_dashes(options)
    words = ["--snakefile", str(root / "Snakefile"), "--directory", str(out.resolve()), *words]
    asked = _as_snakemake_reads([*words, *targets])

    layers = []
    if paper or jet or airfoil:
        layers.append(_read_config(root / "config/paper.yaml"))
    if airfoil:
        layers.append(_read_config(root / "config/airfoil.yaml"))
    # A profile may have settings too. Those of the command line go over them.
    layers += [_read_config(file) for file in (*asked.configfile, *files)]
    for name, path in [("jet", jet), ("airfoil", airfoil)]:
        if path:
            layers.append({"cases": {name: {"path": path}}})
    config = _merged(layers, [*(asked.config or []), *settings], root)

    check_writable(out)
    words += ["--config", "--configfile", str(_write_config(config, own)), *_defaults(asked)]
    _run_snakemake([*words, *targets])


def _as_snakemake_reads(words: list[str]) -> Namespace:
    """Snakemake's options, with abbreviations, profiles and its environment variables applied."""
    from snakemake.cli import parse_args

    # It names the profiles that it uses, and will do so again.
    with redirect_stderr(StringIO()) as said:
        try:
            return parse_args(words)[1]
        except (Exception, SystemExit) as error:
            if getattr(error, "code", None) == 0:  # such as after --version
                raise
            cause = said.getvalue() if isinstance(error, SystemExit) else str(error)
    raise click.UsageError(cause.rpartition("error: ")[2].strip())


def _merged(layers: list[dict[str, Any]], settings: list[str], root: Path) -> dict[str, Any]:
    from meshless_modes.study.planning.config import overlay, read_setting

    config: dict[str, Any] = reduce(overlay, layers, {})
    # Snakemake works in another folder, and the user's paths start here.
    if isinstance(folder := config.get("data_folder", "."), str | int):
        config["data_folder"] = str(Path.cwd() / Path(str(folder)).expanduser())
    return reduce(overlay, (read_setting(setting, root) for setting in settings), config)


def _defaults(asked: Namespace) -> list[str]:
    """Our options for Snakemake, where the user has left them open."""
    from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

    words = []
    if asked.quiet is None:
        # A dry run shows how many jobs there are, and not each of them.
        words += ["--quiet", "rules"]
    executor = ExecutorPluginRegistry().get_plugin(asked.executor or "local")
    limits = asked.resources.args
    if executor.common_settings.local_exec and not any(re.match(MEMORY, one) for one in limits):
        # Jobs on this machine share its memory as they share its cores.
        words += ["--resources", *limits, f"mem_mb={int(total_memory() / 1e6)}"]
    return words


def _run_snakemake(words: list[str]) -> None:
    """Run Snakemake in this process, so that signals and the exit status are its own."""
    from snakemake.cli import main

    os.environ["MESHLESS_MODES_BRIEF"] = "1"
    sys.argv = ["snakemake", *words]
    main()


def _read_config(file: Path | str) -> dict[str, Any]:
    if not isinstance(config := read_yaml(file), dict):
        raise InputError(f"{file}: a config must be a mapping, such as study: mine")
    return config


def _write_config(config: dict[str, Any], folder: Path) -> Path:
    """All settings reach Snakemake in one file: it takes a path in --config for YAML."""
    import yaml

    text = yaml.safe_dump(config, sort_keys=False)
    # Named for its content, since a cluster's jobs read it while other runs start.
    file = folder / f"{sha256(text.encode()).hexdigest()[:16]}.yaml"
    if not file.exists():
        write_text(file, text)
    return file


def _caches(spare: Path) -> dict[str, str]:
    """The environment that names places for caches.

    With no home to write to, Snakemake, Numba and Matplotlib keep their caches in `spare`.
    """
    try:
        check_writable(Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser())
    except (InputError, RuntimeError):
        plots = os.environ.get("MPLCONFIGDIR", str(spare / "matplotlib"))
        return {"XDG_CACHE_HOME": str(spare), "MPLCONFIGDIR": plots}
    return {}
