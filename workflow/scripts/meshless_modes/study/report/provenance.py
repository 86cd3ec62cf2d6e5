"""Pages on what a study ran on, what it found and what it cost."""

import json
import platform
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from meshless_modes import __version__
from meshless_modes.model.field import Field
from meshless_modes.study.figures.table import read_table
from meshless_modes.study.planning.plan import Case, Study
from meshless_modes.study.report.pages import Section

LIBRARIES = ("snakemake", "numpy", "scipy", "numba", "h5py", "pandas", "matplotlib")
USAGE = "usage: "


def errors_page(path: Path) -> list[Section]:
    table = read_table(path)
    table["synthetic"] = table["synthetic"].map({True: "synthetic", False: "real"})
    table = table.rename(columns={"synthetic": "data"}).rename(
        columns=lambda c: c.replace("_", " ")
    )
    text = (
        "Each field against the gridded record. Spectral and Frobenius are norms of K's error, "
        "relative to K's. The ratios are those of the 3rd and 100th POD amplitudes to the grid's."
    )
    return [Section("Errors", text, table)]


def job_usage(logs: Path) -> pd.DataFrame:
    """A row for each finished job, from the last line of its log."""
    lines = (
        line for log in logs.rglob("*.log") for line in log.read_text("utf-8").splitlines()[-1:]
    )
    records = [json.loads(line.removeprefix(USAGE)) for line in lines if line.startswith(USAGE)]
    return pd.DataFrame(records, columns=["rule", "seconds", "cpu_seconds", "peak_mb"])


def timings_page(logs: Path) -> list[Section]:
    jobs = job_usage(logs)
    by_rule = jobs.groupby("rule").agg(
        **{
            "jobs": ("seconds", "size"),
            "CPU time, s": ("cpu_seconds", "sum"),
            "longest job, s": ("seconds", "max"),
            "peak memory, MB": ("peak_mb", "max"),
        }
    )
    text = (
        f"{len(jobs)} jobs took {jobs['cpu_seconds'].sum():.0f} s of CPU time, start-up included. "
        "A result that was reused counts with the time that it first took."
    )
    table = by_rule.sort_values("CPU time, s", ascending=False).reset_index()
    return [Section("Timings", text, table)]


def provenance_page(study: Study) -> list[Section]:
    versions = {
        "meshless-modes": __version__,
        "Python": platform.python_version(),
        **{library: version(library) for library in LIBRARIES},
        "system": f"{platform.system()} {platform.machine()}",
    }
    config = study.config | {"cases": {case.name: case.settings for case in study.cases}}
    return [
        Section("Provenance", "A synthetic flow stands in for a record, and reproduces nothing."),
        Section("Data", table=pd.DataFrame(map(_data, study.cases))),
        Section("Versions", table=pd.DataFrame(versions.items(), columns=["software", "version"])),
        Section("Config", table=pd.DataFrame(_flattened(config), columns=["key", "value"])),
    ]


def _data(case: Case) -> dict[str, Any]:
    record = Field.load(case.gridded / "field.h5", lazy=True)
    origin = case.path or case.config["jet_url"]
    return {
        "case": case.name,
        "data": "synthetic" if record.metadata.synthetic else "real",
        "source": case.source,
        "from": f"generated with seed {case.config['seed']}" if case.synthetic else origin,
        "snapshots": len(record),
        "points": record.space.metric.size,
    }


def _flattened(settings: Mapping[str, Any], start: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{start}{key}.")
        else:
            yield f"{start}{key}", json.dumps(value, ensure_ascii=False)
