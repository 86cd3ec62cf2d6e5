"""`meshless-modes reproduce`: the workflow, from a checkout or from an installed wheel."""

import json
import os
import sys
from pathlib import Path

import click
import psutil

from meshless_modes.support.files import check_writable, read_yaml

PACKAGE = Path(__file__).parent.parent
EXISTING = click.Path(exists=True, resolve_path=True)


def workflow_root() -> Path:
    """The folder that holds the Snakefile. A wheel carries a copy inside the package."""
    bundled = PACKAGE / "bundled"
    return bundled if bundled.is_dir() else PACKAGE.parents[2]


@click.command(context_settings={"ignore_unknown_options": True})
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
@click.argument("options", nargs=-1, type=click.UNPROCESSED, metavar="[SNAKEMAKE OPTIONS]...")
def reproduce(
    out: Path,
    paper: bool,
    jet: str | None,
    airfoil: str | None,
    files: tuple[str, ...],
    options: tuple[str, ...],
) -> None:
    """Run the study: the offline demo, the paper, or a config file of your own.

    Other options, such as --dry-run, --cores 4 or --config study=mine, go to Snakemake.
    """
    # Snakemake's own message names neither the file nor the line.
    for file in files:
        if not isinstance(read_yaml(file), dict):
            raise click.ClickException(f"{file}: a config must be a mapping, such as study: mine")

    root = workflow_root()
    shipped = ["paper.yaml"] * bool(paper or jet or airfoil) + ["airfoil.yaml"] * bool(airfoil)
    layers = [*(str(root / "config" / name) for name in shipped), *files]
    paths = {name: {"path": path} for name, path in [("jet", jet), ("airfoil", airfoil)] if path}
    # As JSON, so that Snakemake takes no character of a path for YAML.
    settings = [f"data_folder={json.dumps(str(Path.cwd()), ensure_ascii=False)}"]
    settings += [f"cases={json.dumps(paths, ensure_ascii=False)}"] * bool(paths)

    check_writable(out)
    # Each job reports itself in one line, so Snakemake's account of it is left out.
    command = [sys.executable, "-m", "snakemake", "--quiet", "rules", "host"]
    command += ["--snakefile", str(root / "Snakefile"), "--directory", str(out.resolve())]
    command += _with_settings(list(options), settings)
    command += ["--configfile", *layers] * bool(layers)
    if not any(option.startswith(("--profile", "--executor", "--res")) for option in options):
        command += ["--resources", f"mem_mb={_memory_mb()}"]
    # Snakemake takes over this process, so signals and the exit status are its own.
    os.execv(sys.executable, command)


def _with_settings(options: list[str], settings: list[str]) -> list[str]:
    """Snakemake keeps only the last --config, so ours join the user's."""
    for at, option in reversed(list(enumerate(options))):
        if option in ("--config", "-C"):
            return [*options[: at + 1], *settings, *options[at + 1 :]]
    return [*options, "--config", *settings]


def _memory_mb() -> int:
    """Jobs on this machine share its memory as they share its cores."""
    return psutil.virtual_memory().total // 10**6
