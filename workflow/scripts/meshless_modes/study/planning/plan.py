"""What a config asks for: its cases, their samples and fits, and the folder of each."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from hashlib import sha256
from itertools import product
from pathlib import Path
from typing import Any, Self

from meshless_modes.fitting.methods import METHODS, PAPER
from meshless_modes.fitting.rbf.basis import usual_points_per_function
from meshless_modes.pipeline.sweep.plan import SWEPT_SETTINGS
from meshless_modes.study.cases.catalogue import RecordSize, record_size, source_files
from meshless_modes.study.planning.labels import Sample, variant_label, variant_settings
from meshless_modes.support.arrays import spans
from meshless_modes.support.files import read_yaml

# The regressions that a study can run beside the paper's, each at the k of a key of its own.
# They stand in the order of the published tables.
EXTRA_METHODS = tuple(method for method in reversed(METHODS) if method != PAPER)
K_KEYS = {method: f"{method.replace('-', '_')}_k" for method in EXTRA_METHODS}
REGRESS_RULES = {f"regress_{method.replace('-', '_')}": method for method in EXTRA_METHODS}
# A particle takes some 60 bytes of a file, and as long to fit as 20 grid points do in a study.
BYTES_PER_POINT = 3
RECORD_SETTINGS = ("snapshots", "points", "span", "strouhal_factor")


def stamp_of(files: list[Path]) -> str:
    """Changes when a file is added, removed, edited or swapped for an older one."""
    stats = [(file, file.stat()) for file in files]
    stamps = [(str(file), stat.st_size, stat.st_mtime_ns) for file, stat in stats]
    return sha256(ascii(stamps).encode()).hexdigest()[:16]


@dataclass
class Case:
    """One flow of a study. `settings` is its entry in the config, and `config` the whole.

    `draw` is 0, except in its `further_draws`.
    """

    name: str
    config: dict[str, Any]
    draw: int = 0

    @property
    def further_draws(self) -> list[Self]:
        """The case again on other particles, with only the fits that the claims need."""
        return [replace(self, draw=draw) for draw in range(1, self.settings["claim_draws"])]

    @property
    def tables(self) -> Path:
        """The folder of its errors.csv."""
        return self.folder / f"draw{self.draw}" if self.draw else self.folder.parent

    @property
    def settings(self) -> dict[str, Any]:
        return self.config["cases"][self.name]

    @property
    def source(self) -> str:
        return self.settings["source"]

    @property
    def synthetic(self) -> bool:
        return self.source.startswith("synthetic")

    @property
    def is_downloaded(self) -> bool:
        """Whether this is the paper's jet, with no copy of the user's."""
        return self.source == "jet" and self.path is None

    @property
    def path(self) -> str | None:
        """Where the user keeps the data, if they have said."""
        if self.synthetic or self.settings["path"] is None:
            return None
        return self._located(self.settings["path"])

    @property
    def domain_file(self) -> str | None:
        """The file that describes the domain, if the config does not."""
        given = self.settings["domain"]
        return self._located(given) if isinstance(given, str) else None

    @cached_property
    def domain(self) -> dict[str, Any] | None:
        """The description of the domain. A file is read here, so that its changes rerun jobs."""
        return read_yaml(self.domain_file) if self.domain_file else self.settings["domain"]

    @property
    def domain_folder(self) -> str:
        """The folder from which the names of the domain's motions and surfaces count."""
        return str(Path(self.domain_file).parent) if self.domain_file else self._located(".")

    def _located(self, path: str) -> str:
        return str(Path(self.config["data_folder"], Path(path).expanduser()))

    @cached_property
    def files(self) -> list[Path]:
        """The user's files that the case reads."""
        if self.path is None:
            return []
        if self.source == "particles":
            from meshless_modes.readers.read import source_files as particle_files

            return particle_files(
                self.path, format=self.settings["format"], columns=self.settings["columns"]
            )
        return source_files(
            self.source, self.path, self.settings["snapshots"], span=self.settings["span"]
        )

    @cached_property
    def file_bytes(self) -> int:
        return sum(file.stat().st_size for file in self.files)

    @cached_property
    def file_stamp(self) -> str:
        return stamp_of(self.files)

    @property
    def folder(self) -> Path:
        return Path(self.config["results"], self.config["study"], self.name)

    @property
    def gridded(self) -> Path:
        """The folder of the reference."""
        return self.folder / "gridded"

    def sampled(self, k: float) -> Path:
        """The folder of the particles, without noise."""
        return self.folder / str(Sample(k, self.draw))

    def fitted(self, k: float, method: str) -> Path:
        """The folder of those particles' field by `binning`, `rbf` or an extra method."""
        return self.sampled(k) / method

    @property
    def k(self) -> list[float]:
        return sorted(set(self.settings["k"]))

    @property
    def detailed_k(self) -> list[float]:
        spread = {self.k[0], self.k[len(self.k) // 2], self.k[-1]}
        return self._chosen_k("detailed_k") or sorted(spread)

    def k_of(self, method: str) -> list[float]:
        """Where one of the extra methods runs."""
        return [] if self.draw else self._chosen_k(K_KEYS[method])

    @property
    def extra_k(self) -> list[float]:
        """Where any of them does."""
        return sorted({k for method in EXTRA_METHODS for k in self.k_of(method)})

    def _chosen_k(self, key: str) -> list[float]:
        chosen = self.settings[key]
        return [k for k in self.k if chosen is None or k in chosen]

    @property
    def detailed(self) -> list[Path]:
        """The folders of the fields that are decomposed: the reference, then binning and RBF."""
        fits = product(("binning", "rbf"), self.detailed_k)
        return [self.gridded, *(self.fitted(k, method) for method, k in fits)]

    @property
    def welch_segment(self) -> int:
        return self.settings["welch_segment"] or max(4, self.size.n_snapshots // 4)

    @property
    def record_settings(self) -> dict[str, Any]:
        """The arguments of `load_record`, less the path."""
        settings = {key: self.settings[key] for key in ("source", *RECORD_SETTINGS)}
        return settings | {"seed": self.config["seed"] if self.synthetic else 0}

    @cached_property
    def size(self) -> RecordSize:
        settings = self.settings
        snapshots, points = settings["snapshots"], settings["points"]
        return record_size(self.source, self.path, snapshots, points, span=settings["span"])

    def particle_count(self, k: float) -> int:
        return round(self.size.n_points / k)

    def chunks(self) -> list[str]:
        """The runs of snapshots that jobs take, such as `0-1000`, the end excluded."""
        count = -(-self.size.n_snapshots * self.size.n_points // self.config["chunk_values"])
        length = -(-self.size.n_snapshots // count)
        return [f"{run.start}-{run.stop}" for run in spans(self.size.n_snapshots, length)]

    @property
    def n_fit_jobs(self) -> int:
        """The jobs that fit a user's particles. Only their files' size is known beforehand."""
        return -(-max(self.file_bytes, 1) // (BYTES_PER_POINT * self.config["chunk_values"]))

    @property
    def regression_settings(self) -> dict[str, Any]:
        """The study's `regression`, with the case's own laid over it."""
        return self.config["regression"] | self.settings["regression"]

    def regression(self, variant: str = "") -> dict[str, Any]:
        """The settings of a gridded case's baseline regression, or of a variant of it."""
        settings = self.regression_settings | variant_settings(variant)
        width = settings["points_per_function"] or usual_points_per_function(self.size.dim)
        return settings | {"points_per_function": width}

    def fits(self) -> Iterator[tuple[Path, dict[str, Any]]]:
        """The folder of every field that is scored, with its columns in the table of errors."""
        for sample in self._samples():
            fits = [("binning", ""), ("rbf", "")]
            fits += [(method, "") for method in EXTRA_METHODS if sample.k in self.k_of(method)]
            if sample == Sample(sample.k, sample.draw) and sample.k in self._chosen_k("sweep_k"):
                fits += [("rbf", variant) for variant in self._variants()]
            for method, variant in fits:
                settings = self.regression(variant) if method == "rbf" else {}
                row = {"case": self.name, **asdict(sample), "method": method}
                row |= {setting: settings.get(setting) for setting in SWEPT_SETTINGS}
                yield self.folder / str(sample) / f"{method}{variant}", row

    def _samples(self) -> Iterator[Sample]:
        sweep = self.config["sweep"]
        if self.draw:
            yield from (Sample(k, self.draw) for k in self.k)
            return
        for k in self.k:
            swept = k in self._chosen_k("sweep_k")
            levels = dict.fromkeys([0, *sweep["noise"]] if swept else [0])
            samplings = dict.fromkeys(["random", *sweep["sampling"]] if swept else ["random"])
            for sampling, noise, draw in product(samplings, levels, range(sweep["draws"])):
                yield Sample(k, draw, noise, sampling)

    def _variants(self) -> list[str]:
        return [
            variant_label(setting, value)
            for setting in SWEPT_SETTINGS
            for value in dict.fromkeys(self.config["sweep"][setting])
            if value != self.regression()[setting]
        ]


class Study:
    """The cases that a config runs.

    `cases` have a gridded reference to downsample; `particle_cases` have only particles.
    """

    def __init__(self, config: dict[str, Any]) -> None:
        self.config = config
        self.folder = Path(config["results"], config["study"])
        self._by_name = {name: Case(name, config) for name in config["cases"]}
        running = [self[name] for name in config["run"]]
        self.cases = [case for case in running if case.source != "particles"]
        self.particle_cases = [case for case in running if case.source == "particles"]

    def __getitem__(self, name: str) -> Case:
        return self._by_name[name]
