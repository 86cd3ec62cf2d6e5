"""Time each of ours beside its baseline, check that the answers agree, and rewrite the table."""

import platform
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import click
from threadpoolctl import threadpool_info

from harness import Comparison, cores, rewrite_table, table_row
from meshless_modes.cases.catalogue import load_record
from meshless_modes.errors import InputError
from meshless_modes.field import Field

MODULES = ("regression", "sampling", "decompositions", "pooled")
PAGE = Path(__file__).resolve().parents[1] / "docs" / "performance.md"
COLUMNS = ("Work", "Baseline", "Ours", "Theirs", "Speed-up", "Target", "Difference", "Note")


@click.command(help=__doc__)
@click.option(
    "--jet",
    "source",
    type=click.Path(exists=True, path_type=Path),
    help="The real jet: its zip, its folder or a saved record. Without it, the synthetic jet.",
)
@click.option(
    "--only",
    type=click.Choice(MODULES),
    multiple=True,
    help="Run this module alone, and leave the docs as they are.",
)
def main(source: Path | None, only: tuple[str, ...]) -> None:
    try:
        jet = read_jet(source)
    except InputError as error:
        raise click.ClickException(str(error)) from None
    heading = [describe_run(jet), "", table_row(COLUMNS), table_row(["---"] * len(COLUMNS))]
    click.echo("\n".join(heading))
    # Imported first, so that the limit on threads reaches every library that they load.
    modules, rows = [import_module(name) for name in only or MODULES], []
    with cores(1):
        for module in modules:
            for comparison in module.comparisons(jet):
                click.echo(table_row(cells(comparison)))
                rows.append(comparison)
    if wrong := [f"{row.work} against {row.baseline}" for row in rows if not row.agrees]:
        raise click.ClickException(f"the answers disagree: {'; '.join(wrong)}")
    if not only:
        rewrite_table(PAGE, [*heading, *(table_row(cells(row)) for row in rows)], "benchmarks")


def read_jet(source: Path | None) -> Field:
    if source is None:
        jet = load_record("synthetic_jet")
    else:
        jet = Field.load(source) if source.suffix == ".h5" else load_record("jet", path=source)
    jet.coefficients = jet.coefficients[:]
    return jet


def describe_run(jet: Field) -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Numba"))
    blas = {
        f"{found['internal_api']} ({found.get('architecture', 'generic')} kernels)"
        for found in threadpool_info()
        if found["user_api"] == "blas"
    }
    return (
        f"Measured on the {'synthetic' if jet.metadata.synthetic else 'real'} jet. "
        f"Hardware: {processor()}. Python {platform.python_version()}, {libraries}, "
        f"{', '.join(sorted(blas)) or 'the system BLAS'}."
    )


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    facts = {key.strip(): value.strip() for key, _, value in (one.partition(":") for one in lines)}
    if "model name" not in facts:
        return platform.processor() or platform.machine()
    vectors = ", AVX-512" if "avx512f" in facts.get("flags", "") else ""
    family = f"family {facts.get('cpu family')}, model {facts.get('model')}"
    return f"{facts['model name']} ({family}{vectors})"


def cells(row: Comparison) -> list[str]:
    target, difference = "", ""
    if row.target is not None:
        target = f"{row.target:g}" + ("" if row.speedup >= row.target else ", **missed**")
    if row.difference is not None:
        difference = f"{row.difference:.0e}" + ("" if row.agrees else f", over {row.tolerance:g}")
    times = [duration(row.seconds), duration(row.baseline_seconds)]
    return [row.work, row.baseline, *times, figures(row.speedup), target, difference, row.note]


def duration(seconds: float) -> str:
    return f"{figures(seconds)} s" if seconds >= 1 else f"{figures(1e3 * seconds)} ms"


def figures(number: float) -> str:
    return f"{number:.3g}" if number < 100 else f"{number:.0f}"


if __name__ == "__main__":
    main()
