"""The synthetic airfoil at the paper's size, at a tenth of its snapshots and of its points.

Runs each study from nothing through to its figures, and rewrites the table in docs/performance.md.
A size that the folder already holds a measurement of is not run again.
"""

import json
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path

import click
import pandas as pd
import psutil

from harness import DOCS, rewrite_table, table_head, table_row
from meshless_modes.study.report.provenance import job_usage
from meshless_modes.support.files import read_json, write_json

ROOT = Path(__file__).parents[1]
LAYERS = [ROOT / "config" / name for name in ("paper.yaml", "airfoil.yaml", "full-size.yaml")]
SIZES = {
    "1600 snapshots": {
        "snapshots": 1600,
        "welch_segment": 400,
        "towne": {"block_size": 200},
        "dmd": {"rank": 200},
    },
    "6084 points": {"points": 6084},
    "full size": {},
}


@click.command(help=__doc__)
@click.option("--out", type=Path, default=ROOT / "results/bench", help="Needs 60 GB of disk.")
@click.option("--only", type=click.Choice(list(SIZES)), help="Measure one size, and stop.")
def main(out: Path, only: str | None) -> None:
    for size in [only] if only else SIZES:
        if not (measurement := out / f"{size}.json").exists():
            shutil.rmtree(out / size, ignore_errors=True)
            write_json(measurement, run_study(SIZES[size], out / size))
            # The figures stay; the next size needs the disk.
            shutil.rmtree(out / size / "results/full-size/airfoil")
    if not only:
        runs = {size: read_json(out / f"{size}.json") for size in SIZES}
        rewrite_table(DOCS / "performance.md", table(runs), "full size")


def run_study(settings: dict, folder: Path) -> dict:
    """One run's wall time, its peaks of memory and disk, and each job's own account."""
    command = [Path(sys.executable).with_name("meshless-modes"), "reproduce", "--out", folder]
    command += [word for layer in LAYERS for word in ("--configfile", layer)]
    command += ["--config", "cases=" + json.dumps({"airfoil": settings})]
    started, memory, disk = time.perf_counter(), 0, 0
    with psutil.Popen(command) as run:
        while run.poll() is None:
            # Jobs and their files come and go while we count.
            with suppress(psutil.NoSuchProcess, FileNotFoundError):
                processes = [run, *run.children(recursive=True)]
                memory = max(memory, sum(process.memory_info().rss for process in processes))
                disk = max(disk, sum(file.stat().st_size for file in folder.rglob("*.h5")))
            time.sleep(2)
    if run.returncode:
        raise click.ClickException(f"the study in {folder} failed")
    seconds = time.perf_counter() - started
    jobs = job_usage(folder / "results/full-size/logs").to_dict("records")
    return {"seconds": seconds, "memory": memory, "disk": disk, "jobs": jobs}


def table(runs: dict[str, dict]) -> list[str]:
    """For each rule and size: the CPU time of all its jobs, and the peak memory of its largest."""
    rules = {
        size: pd.DataFrame(run["jobs"])
        .groupby("rule")
        .agg({"cpu_seconds": "sum", "peak_mb": "max"})
        for size, run in runs.items()
    }
    rows = []
    for rule in rules["full size"].cpu_seconds.sort_values(ascending=False).index:
        usage = [by_rule.loc[rule] for by_rule in rules.values()]
        cells = [f"{one.cpu_seconds:.0f} s, {one.peak_mb / 1e3:.1f} GB" for one in usage]
        rows.append([f"`{rule}`", *cells])
    rows += [
        ["**Wall time**", *(f"{run['seconds'] / 60:.1f} min" for run in runs.values())],
        ["**Memory, all processes**", *(f"{run['memory'] / 1e9:.1f} GB" for run in runs.values())],
        ["**Disk, at most**", *(f"{run['disk'] / 1e9:.1f} GB" for run in runs.values())],
    ]
    return [*table_head(["Rule", *runs]), *map(table_row, rows)]


if __name__ == "__main__":
    main()
