"""Measure what following a moving fluid costs `decompose`, and rewrite docs/moving-fluid.md."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np

import meshless_modes as mm
from harness import DOCS, rewrite_table, table_head, table_row, timed
from meshless_modes.pipeline.examples import tank, wake

COMMAND = Path(sys.executable).with_name("meshless-modes")
COLUMNS = ("Record (synthetic)", "`--no-occupancy`", "With it", "Added", "GB of memory in each")


def sphere(n_t: int, count: int = 3000) -> mm.Particles:
    """Potential flow round a sphere that swings through a box."""
    random, times, positions, values = np.random.default_rng(0), 0.37 * np.arange(n_t), [], []
    for time in times:
        offsets = random.uniform(-1, 1, (count, 3)) * [1, 0.5, 0.5] - [0.4 * np.sin(time), 0, 0]
        offsets = offsets[np.linalg.norm(offsets, axis=1) > 0.25]
        radii, speed = np.linalg.norm(offsets, axis=1, keepdims=True), 0.4 * np.cos(time)
        dipole = 3 * offsets[:, :1] * offsets / radii**5 - [1, 0, 0] / radii**3
        positions.append(offsets + np.array([0.4 * np.sin(time), 0, 0]))
        values.append(speed * 0.25**3 / 2 * dipole + random.normal(0, 0.002, offsets.shape))
    return mm.Particles(times, positions, values, metadata=mm.Metadata(synthetic=True))


def decompose(source: Path, *options: str) -> tuple[float, float]:
    """The seconds and the bytes of one run."""

    def run() -> float:
        command = [COMMAND, "decompose", source, "--out", source.parent / "out", "--overwrite"]
        quiet = subprocess.DEVNULL
        process = subprocess.Popen([*command, *options], stdout=quiet, stderr=quiet)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise click.ClickException(f"decompose failed on {source.name}")
        return usage.ru_maxrss * 1024

    return timed(run)


@click.command(help=__doc__)
def main() -> None:
    # A title, a file, what writes it, options, and how many runs to take the quickest of.
    records = [
        ("The wake of `example`, which stays put", "wake.csv", wake.write_example, (), 2),
        ("The tank of `example`", "tank.csv", tank.write_example, (), 2),
    ]
    for n_t in (200, 800):
        title = f"A swinging sphere, {n_t} snapshots of 3000, with `--regression kriging`"
        records.append((title, f"{n_t}.h5", sphere(n_t).save, ("--regression", "kriging"), 1))
    lines = table_head(COLUMNS)
    with TemporaryDirectory() as folder:
        for title, name, write, options, count in records:
            write(source := Path(folder, name))
            runs = [
                (decompose(source, *options, "--no-occupancy"), decompose(source, *options))
                for _ in range(count)
            ]
            (plain, plain_peak), (ours, peak) = map(min, zip(*runs, strict=True))
            cells = f"{plain:.1f} s", f"{ours:.1f} s", f"{ours / plain - 1:.0%}"
            lines.append(table_row([title, *cells, f"{plain_peak / 1e9:.2f}, {peak / 1e9:.2f}"]))
            click.echo(lines[-1])
    rewrite_table(DOCS / "moving-fluid.md", lines, "occupancy")


if __name__ == "__main__":
    main()
