"""`meshless-modes reproduce`: the workflow, from a checkout or from an installed wheel."""

import os
import sys
from argparse import ArgumentError, ArgumentParser
from functools import reduce
from hashlib import sha256
from pathlib import Path
from typing import Any

import click

from meshless_modes.support.errors import InputError
from meshless_modes.support.files import check_writable, read_yaml, write_text
from meshless_modes.support.machine import total_memory

PACKAGE = Path(__file__).parent.parent
EXISTING = click.Path(exists=True, resolve_path=True)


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
        # argparse takes a word with a space in it for a value, even if it starts with -C.
        words = [part for word in args for part in _parted(word)]
        try:
            lists, rest = parser.parse_known_args(words)
        except ArgumentError as error:
            raise click.UsageError(str(error), ctx) from None
        ours = [f"--config={setting}" for setting in lists.config]
        ours += [f"--configfile={file}" for file in lists.configfiles]
        return super().parse_args(ctx, [*ours, *rest])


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
    from meshless_modes.study.planning.config import overlay, read_setting

    root = workflow_root()
    shipped = ["paper.yaml"] * bool(paper or jet or airfoil) + ["airfoil.yaml"] * bool(airfoil)
    layers = [_read_config(root / "config" / name) for name in shipped]
    layers += [_read_config(file) for file in files]
    paths = {name: {"path": path} for name, path in [("jet", jet), ("airfoil", airfoil)] if path}
    config: dict[str, Any] = reduce(overlay, [*layers, {"cases": paths} if paths else {}], {})
    # Snakemake works in `out`, and the user's paths start here.
    if isinstance(folder := config.get("data_folder", "."), str | int):
        config["data_folder"] = str(Path.cwd() / Path(str(folder)).expanduser())
    config = reduce(overlay, (read_setting(setting, root) for setting in settings), config)

    check_writable(out)
    own = out.resolve() / ".snakemake/meshless-modes"
    # A dry run shows how many jobs there are, and not each of them.
    command = [sys.executable, "-m", "snakemake", "--quiet", "rules", "host"]
    command += ["--configfile", str(_write_config(config, own))]
    if not any(option.startswith(("--profile", "--executor", "--res")) for option in options):
        command += ["--resources", f"mem_mb={_memory_mb()}"]
    command += ["--snakefile", str(root / "Snakefile"), "--directory", str(out.resolve()), *options]
    # Snakemake takes over this process, so signals and the exit status are its own.
    os.execve(sys.executable, command, os.environ | _caches(own) | {"MESHLESS_MODES_BRIEF": "1"})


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
    """With no home to write to, Snakemake, Numba and Matplotlib keep their caches in `spare`."""
    try:
        check_writable(Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser())
    except (InputError, RuntimeError):
        plots = os.environ.get("MPLCONFIGDIR", str(spare / "matplotlib"))
        return {"XDG_CACHE_HOME": str(spare), "MPLCONFIGDIR": plots}
    return {}


def _memory_mb() -> int:
    """Jobs on this machine share its memory as they share its cores."""
    return int(total_memory() / 1e6)
