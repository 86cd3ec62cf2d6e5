"""The threads, memory and time that a job asks for, estimated from its sizes.

The constants round up what the full-size run measures (docs/performance.md).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from math import ceil

from meshless_modes.fitting.methods import METHODS, PAPER
from meshless_modes.study.planning.labels import Sample, chunk_slice
from meshless_modes.study.planning.particle_fits import READ_BY
from meshless_modes.study.planning.plan import REGRESS_RULES, Case, Study
from meshless_modes.support.errors import InputError
from meshless_modes.support.machine import process_memory

INTERPRETER_MB = 400
SECONDS_PER_THREAD = 200
MOST_THREADS = 8
# A cluster kills a job that overruns, and its nodes and disks may be much slower than ours.
TIME_MARGIN = 5
SPARE_MINUTES = 10
SLAB_BYTES = 64e6
FLOPS = 6e10


@dataclass(frozen=True)
class Demand:
    threads: int
    mem_mb: int
    minutes: int
    core_seconds: float


@dataclass(frozen=True)
class Work:
    """The sizes of one job."""

    snapshots: int
    chunk: int  # snapshots in a chunk
    values: int  # in one gridded snapshot
    particles: int  # in one snapshot
    columns: int  # coefficients in one snapshot of the job's field
    dim: int

    @property
    def matrix_bytes(self) -> float:
        return 4 * self.snapshots**2

    def slabs(self, count: int) -> float:
        return count * min(SLAB_BYTES, 4 * self.snapshots * self.values)

    @property
    def factor_entries(self) -> float:
        """Nonzeros in the Cholesky factor of one snapshot's normal equations."""
        return self.particles * (400 if self.dim < 3 else 20 * self.particles**0.5)


def _cost_of_method(method: str, work: Work) -> tuple[float, float]:
    listing, rows = METHODS[method], work.snapshots * work.particles
    seconds, n_bytes = (fixed + each * rows for fixed, each in (listing.seconds, listing.n_bytes))
    return seconds, n_bytes


# For each rule: its core-seconds and its bytes.
COSTS: dict[str, Callable[[Work], tuple[float, float]]] = {
    "ingest_record": lambda w: (1e-7 * w.snapshots * w.values, w.slabs(15)),
    "scatter_particles": lambda w: (1e-6 * w.chunk * w.particles, w.slabs(15)),
    "bin_particles": lambda w: (1e-7 * w.chunk * w.values, w.slabs(15)),
    "join_bins": lambda w: (2e-8 * w.snapshots * w.values, w.slabs(5)),
    "place_basis": lambda w: (1e-4 * w.particles, 1e8),
    "integrate_gram": lambda w: (5e-4 * w.particles, 3e8 + 30 * w.factor_entries),
    "fit_weights": lambda w: (
        1e-8 * w.chunk * w.factor_entries,
        w.slabs(12) + 40 * w.factor_entries,
    ),
    "correlate_field": lambda w: (
        w.snapshots**2 * w.columns / FLOPS,
        w.matrix_bytes + 5e4 * w.snapshots,
    ),
    "score_field": lambda w: (
        3e-8 * w.snapshots * w.values + 4e3 * w.snapshots**2 / FLOPS,
        2 * w.matrix_bytes + w.slabs(10),
    ),
    "score_draw": lambda w: (
        10 * w.snapshots**2 * w.values / FLOPS,
        2 * w.matrix_bytes + w.slabs(10),
    ),
    "compute_pod": lambda w: (4e4 * w.snapshots**2 / FLOPS, 4 * w.matrix_bytes + w.slabs(10)),
    "compute_towne": lambda w: (1e-7 * w.snapshots * w.columns, 1e5 * w.snapshots + w.slabs(10)),
}
COSTS |= {
    rule: COSTS[like]
    for like, rules in {
        "join_bins": ("join_particles", "join_weights"),
        "fit_weights": ("select_ridge",),
        "score_field": ("measure_reference",),
        "compute_pod": ("compute_sieber", "compute_mpod", "compute_dmd", "export_modes"),
    }.items()
    for rule in rules
}
COSTS |= {rule: partial(_cost_of_method, method) for rule, method in REGRESS_RULES.items()}
# For a user's particles: core-seconds for any record, and for each byte of its files.
PARTICLE_COSTS = {
    "learn_regression": (300, 2e-7),
    "fit_share": (0, 2e-6),
    "fit_half": (100, 5e-8),
    "fit_thinned": (100, 2.2e-6),
}
USUAL_SECONDS_A_PARTICLE = 1.2e-4  # what those allow a fit, at 60 bytes a particle
STREAMING_BYTES = 6e9  # Memory levels off, as no stage holds the record.
# The seconds that a job takes at any size, and the fraction of its cost that it usually needs.
USUAL_TIMES = {
    **dict.fromkeys(["ingest_record", "scatter_particles"], (1.2, 1.0)),
    **dict.fromkeys(["correlate_field", "score_field"], (0.7, 1.0)),
    **dict.fromkeys(["bin_particles", "place_basis", "fit_weights", *REGRESS_RULES], (1.2, 0.25)),
    **dict.fromkeys(["draw_figure", "inspect_particles", "export_modes", "write_page"], (2.0, 0.3)),
    **dict.fromkeys(["fit_thinned", "score_sweep"], (2.0, 0.3)),
}
OTHER_TIMES = (0.6, 0.3)
# Learning and the halves take a sample of a record, which is whole in files of this size.
SAMPLED_BYTES = 4e7


def demand(rule: str, study: Study, wildcards: Mapping[str, str]) -> Demand:
    case = study[wildcards["case"]]
    if case.source == "particles":
        # Until the files are read, their bytes are the only size that is known.
        fixed, each = PARTICLE_COSTS.get(rule, (0, 1e-7))
        if rule in PARTICLE_COSTS:
            each *= _slowness(wildcards.get("setting") or wildcards.get("fit", ""))
        seconds = fixed + each * _bytes_fitted(rule, case, wildcards)
        n_bytes = min(1e9 + 8 * case.file_bytes, STREAMING_BYTES)
    else:
        seconds, n_bytes = COSTS[rule](_work(case, dict(wildcards.items())))
    return Demand(
        threads=min(MOST_THREADS, max(1, ceil(seconds / SECONDS_PER_THREAD))),
        mem_mb=INTERPRETER_MB + ceil(n_bytes / 1e6),
        minutes=SPARE_MINUTES + ceil(TIME_MARGIN * seconds / 60),
        core_seconds=seconds,
    )


def _slowness(label: str) -> float:
    """How many times the usual cost a fit has, from the name of its folder."""
    method = next((name for name in METHODS if label.startswith(name)), PAPER)
    if "viscosity" in label:  # `auto` may then choose the method that reads it
        method = READ_BY["viscosity"]
    return max(1, METHODS[method].seconds[1] / USUAL_SECONDS_A_PARTICLE)


def _bytes_fitted(rule: str, case: Case, wildcards: Mapping[str, str]) -> float:
    """The part of a `particles` case's files that one job works on."""
    if rule == "fit_thinned":
        return case.file_bytes / Sample.parse(wildcards["sample"]).k
    return case.file_bytes / (case.n_fit_jobs if rule == "fit_share" else 1)


def expected_seconds(rule: str, study: Study, wildcards: Mapping[str, str], threads: int) -> float:
    """The likely wall time of a job of any rule, without the margins of its `demand`."""
    start, fraction = USUAL_TIMES.get(rule, OTHER_TIMES)
    case = wildcards.get("case")
    if case is None or (rule not in COSTS and study[case].source != "particles"):
        return start
    if rule in ("learn_regression", "fit_half", "fit_thinned"):
        fraction *= min(1, _bytes_fitted(rule, study[case], wildcards) / SAMPLED_BYTES)
    return start + fraction * demand(rule, study, wildcards).core_seconds / threads


def check_memory(study: Study) -> None:
    """Refuse a run on this machine if one of its jobs cannot fit."""
    most_mb = process_memory() / 1e6
    for case in study.cases:
        for rule in COSTS:
            ks = case.k_of(REGRESS_RULES[rule]) if rule in REGRESS_RULES else case.k
            if not ks:
                continue
            needed = demand(rule, study, {"case": case.name, "k": str(ks[0])}).mem_mb
            if needed > most_mb:
                raise InputError(
                    f"{case.name}: {rule} needs about {needed / 1e3:.1f} GB of memory and a job "
                    f"here may have {most_mb / 1e3:.1f} GB: lower cases.{case.name}.snapshots, "
                    "raise the smallest k, or run on a cluster (docs/performance.md)"
                )


def _work(case: Case, wildcards: dict[str, str]) -> Work:
    size = case.size
    sample, _, fit = wildcards.get("field", wildcards.get("sample", "gridded")).partition("/")
    k = float(wildcards.get("k", 1)) if sample == "gridded" else Sample.parse(sample).k
    chunk = chunk_slice(wildcards.get("chunk", case.chunks()[0]))
    particles = case.particle_count(k)
    columns = size.n_components * (particles if fit.startswith("rbf") else size.n_points)
    values = size.n_components * size.n_points
    return Work(size.n_snapshots, chunk.stop - chunk.start, values, particles, columns, size.dim)
