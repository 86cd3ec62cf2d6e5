"""Measure the fit to the Navier-Stokes equations, and rewrite the table in docs/navier-stokes.md.

Each fit is `auto`, with all its learning and its halves, in a process of its own.
"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import numpy as np

import meshless_modes as mm
from harness import DOCS, relative_difference, rewrite_table, table_head, table_row
from turbulence import PROBES, VIEW, VISCOSITY, simulate

RELEASE = "70f044a"
COLUMNS = ("Tracers", "Frames", "Fit", "Error", "CPU time", f"Over that of {RELEASE}", "Memory")
RECORDS = ((1000, 500), (20000, 40))  # tracers in a snapshot, and frames
# It reads plain arrays, which every release can.
FIT = """
import sys, numpy as np, meshless_modes as mm
record, cuts = dict(np.load(sys.argv[1])), np.load(sys.argv[1])["cuts"]
x, u, ids = (np.split(record[name], cuts) for name in ("x", "u", "ids"))
options = {"viscosity": float(sys.argv[3])} if len(sys.argv) > 3 else {}
particles = mm.Particles(record["t"], x, u, track_ids=ids)
field = mm.regress(particles, mm.Box(*record["box"]), method="auto", **options)
np.save(sys.argv[2], field.evaluate(record["probes"], add_mean=True))
"""


def fit(
    particles: mm.Particles, folder: Path, package: Path, *options: str
) -> tuple[np.ndarray, float, float]:
    """The velocity at the probes, the seconds of CPU and the bytes of memory."""
    np.savez(
        folder / "record.npz",
        t=particles.times,
        x=particles.positions.rows,
        u=particles.values.rows,
        ids=particles.track_ids.rows,
        cuts=particles.positions.offsets[1:-1],
        box=VIEW.bounds,
        probes=PROBES,
    )
    command = [sys.executable, "-c", FIT, folder / "record.npz", folder / "fit.npy", *options]
    process = subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(package)})
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise click.ClickException(f"the fit by {package} failed")
    return np.load(folder / "fit.npy"), usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024


def thinned(particles: mm.Particles, count: int) -> mm.Particles:
    return particles.where(particles.track_ids.rows < 8 * count)


@click.command(help=__doc__)
def main() -> None:
    lines = table_head(COLUMNS)
    with TemporaryDirectory() as name:
        folder, ours = Path(name), DOCS.parent / "workflow/scripts"
        archive = subprocess.check_output(["git", "archive", RELEASE, "workflow"], cwd=DOCS.parent)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        runs = {
            f"`auto` at {RELEASE}": (folder / "workflow/scripts",),
            "`auto`, given the viscosity": (ours, str(VISCOSITY)),
        }
        for at, (count, n_t) in enumerate(RECORDS):
            particles, truth = simulate(count, n_t)
            if at == 0:  # Neither is timed while it compiles.
                for run in runs.values():
                    fit(thinned(particles, 60).select(slice(40)), folder, *run)
            times = []
            for title, run in runs.items():
                found, seconds, n_bytes = fit(particles, folder, *run)
                error = relative_difference(found - truth.mean(axis=0), truth - truth.mean(axis=0))
                ratio = f"{seconds / times[0]:.1f}" if times else ""
                times.append(seconds)
                cells = f"{error:.3f}", f"{seconds:.0f} s", ratio, f"{n_bytes / 1e9:.1f} GB"
                lines.append(table_row([str(count), str(n_t), title, *cells]))
                click.echo(lines[-1])
    rewrite_table(DOCS / "navier-stokes.md", lines, "navier-stokes")


if __name__ == "__main__":
    main()
