"""Synthetic Shake-the-Box records, from text files to plotted modes with no option given.

Rewrites the tables in docs/large-records.md. A size that the folder already holds a measurement of
is not run again.
"""

import shutil
import subprocess
import sys
import threading
import time
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import click
import numpy as np
import psutil
import pyarrow
import pyarrow.csv

import meshless_modes as mm
from eddies import CUBE, STEP, Eddies
from harness import DOCS, rewrite_table, table_head, table_row
from meshless_modes.fitting.validation.holdout import relative_error
from meshless_modes.support.files import read_json, write_json
from setting import processor

# Snapshots and particles. The first three are broken down by stage.
SIZES = {
    f"{snapshots}x{particles}": (snapshots, particles)
    for snapshots, particles in [
        *[(5000, 20_000), (500, 20_000), (5000, 2000)],
        *[(300, 5000), (3000, 5000), (20, 20_000), (20, 100_000)],
    ]
}
FLOW, NOISE = Eddies(finest=60), 0.02  # of the rms fluctuation
COLUMNS = ["x", "y", "z", "u", "v", "w", "trackID"]


@click.command(help=__doc__)
@click.option("--out", type=Path, default=Path("results/large"), help="Needs 35 GB of disk.")
@click.option("--only", type=click.Choice(list(SIZES)), multiple=True, help="Leave the docs alone.")
def main(out: Path, only: tuple[str, ...]) -> None:
    for size in only or SIZES:
        if not (measurement := out / f"{size}.json").exists():
            shutil.rmtree(out / size, ignore_errors=True)
            write_frames(out / size / "frames", *SIZES[size])
            write_json(measurement, decompose(out / size))
            shutil.rmtree(out / size / "frames")
            (out / size / "modes/field.h5").unlink()
        click.echo(f"{size}: {read_json(measurement)}")
    if not only:
        runs = {size: read_json(out / f"{size}.json") for size in SIZES}
        rewrite_table(DOCS / "large-records.md", tables(runs), "large records")


def write_frames(folder: Path, n_snapshots: int, n_particles: int) -> None:
    folder.mkdir(parents=True)
    random = np.random.default_rng(1)
    for at, (positions, values, ids) in enumerate(
        FLOW.frames(n_particles, n_snapshots, np.float32)
    ):
        values = values + NOISE / 3**0.5 * random.standard_normal(values.shape, np.float32)
        table = pyarrow.table([*positions.T, *values.T, ids], COLUMNS)
        with (folder / f"frame_{at:05d}.csv").open("wb") as file:
            file.write(f"# synthetic: eddies\n# time = {at * STEP:.3f} s\n".encode())
            pyarrow.csv.write_csv(table, file)


def decompose(folder: Path) -> dict:
    """The seconds and peak memory of each step that the command names, and the fit's error."""
    command = [sys.executable, "-c", "from meshless_modes.cli.main import main; main()"]
    command += ["decompose", str(folder / "frames"), "--out", str(folder / "modes")]
    steps, memory, disk = [("Starting", time.perf_counter())], {"Starting": 0}, 0
    with psutil.Popen(command, stderr=subprocess.PIPE, text=True) as run:

        def listen() -> None:
            for line in run.stderr:
                click.echo(line, nl=False, err=True)
                if line.endswith(" ...\n"):
                    steps.append((line.removesuffix(" ...\n"), time.perf_counter()))

        (listener := threading.Thread(target=listen)).start()
        free = shutil.disk_usage(folder).free
        while run.poll() is None:
            with suppress(psutil.NoSuchProcess):
                step = steps[-1][0]
                memory[step] = max(memory.get(step, 0), run.memory_info().rss)
            disk = max(disk, free - shutil.disk_usage(folder).free)
            time.sleep(0.05)
        listener.join()
    if run.returncode:
        raise click.ClickException(f"the run in {folder} failed")
    ends = pairwise([*steps, ("", time.perf_counter())])
    field = mm.load(folder / "modes/field.h5", lazy=True)
    points, at = CUBE.random_points(3000, np.random.default_rng(5)), len(field) // 2
    truth = FLOW(points, field.times[at])
    wrong = field.evaluate(points, at, add_mean=True) - truth
    return {
        "steps": {name: [end - start, memory.get(name, 0)] for (name, start), (_, end) in ends},
        "disk": disk,
        "files": sum(file.stat().st_size for file in (folder / "frames").iterdir()),
        "method": field.metadata.settings["regress"]["method"],
        "error": relative_error(wrong, truth - truth.mean(axis=0)),
    }


def tables(runs: dict[str, dict]) -> list[str]:
    def cost(seconds: float, n_bytes: float) -> str:
        return f"{seconds:.0f} s, {n_bytes / 1e9:.1f} GB"

    lines = [f"Synthetic data, on {psutil.cpu_count()} cores of {processor()}.", ""]
    lines += table_head(["Snapshots", "Particles", "Files", "Time, memory", "Disk", "Fit", "Error"])
    for size, run in runs.items():
        seconds, memory = np.transpose(list(run["steps"].values()))
        files, disk = (
            f"{run[key] / 1e9:.2g} GB" if run[key] < 1e10 else f"{run[key] / 1e9:.0f} GB"
            for key in ("files", "disk")
        )
        total = cost(seconds.sum(), memory.max())
        cells = [*map(str, SIZES[size]), files, total, disk, run["method"], f"{run['error']:.2g}"]
        lines.append(table_row(cells))
    sizes = list(runs)[:3]
    lines += ["", *table_head(["Step", *(size.replace("x", " snapshots of ") for size in sizes)])]
    for step in list(runs[sizes[0]]["steps"])[1:]:
        lines.append(table_row([step, *(cost(*runs[size]["steps"][step]) for size in sizes)]))
    return lines


if __name__ == "__main__":
    main()
