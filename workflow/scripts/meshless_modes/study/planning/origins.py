"""Which settings the user wrote, where the others came from, and which of them do nothing."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from meshless_modes.pipeline.decompositions import DECOMPOSITIONS
from meshless_modes.pipeline.derived.table import KEYS as DERIVED_KEYS
from meshless_modes.pipeline.sweep.plan import SWEPT_SETTINGS
from meshless_modes.study.planning.config import DEMO
from meshless_modes.study.planning.plan import K_KEYS, Case, Study
from meshless_modes.support.files import read_yaml

# The files that a user's config may be laid over, from the top down.
PAPER = "config/paper.yaml"
UNDERLAYS = ("config/airfoil.yaml", PAPER)
# Keys of a case, and then of the study, that only one kind of case reads.
OF_PARTICLES = (
    *("dt", "format", "columns", "units", "unwrap", "domain", "stretch"),
    *("method", "mend", "reject_outliers", "subtract_mean", "drop_ghosts", "smooth_tracks"),
    *("occupancy", "fill_voids", "regression.viscosity", "energy", "animate"),
    *("weights", "reference_length", "reference_speed", "figures", "figure_width"),
    *DERIVED_KEYS,
)
OF_RECORDS = (
    *("detailed_k", *K_KEYS.values(), "claim_draws"),
    *("points", "span", "strouhal_factor", "welch_segment"),
)
OF_STUDIES_WITH_PARTICLES = ("decompositions", "sweep.method", "regression.viscosity")
OF_STUDIES_WITH_RECORDS = ("sweep.noise", "sweep.sampling", "binning")


class Origins:
    """Where each setting comes from.

    `given` is the config before it is laid over the demo's. Keys are dotted, as `dmd.rank`.
    """

    def __init__(self, given: Mapping[str, Any], root: Path) -> None:
        self._given, self._root = given, root

    def is_inherited(self, case: Case, key: str) -> bool:
        """Whether this setting is the demo's, which the user never wrote."""
        return _of(self._given, case, key) is None and self.shipped_in(case, key) is not None

    def shipped_in(self, case: Case, key: str) -> str | None:
        """The project's own config file that gives a setting its value, if one does."""
        value = _of(case.config, case, key)
        for file in (DEMO,) if _of(self._given, case, key) is None else UNDERLAYS:
            if value is not None and _of(read_yaml(self._root / file), case, key) == value:
                return file
        return None

    def cases_to_sweep(self, study: Study) -> list[Case]:
        """The `particles` cases of which the user asks a sweep. It costs many fits.

        Those are the ones with a `k` of their own or, if a `sweep` can mean no other case, all.
        """
        cases = study.particle_cases
        written = [case for case in cases if self._written(case, ["k"])]
        with_k = [case for case in written if not self.shipped_in(case, "k")]
        if with_k or study.cases:
            return with_k
        return cases if self._has_own_sweep(study.config["sweep"]) else []

    def _has_own_sweep(self, sweep: Mapping[str, Any]) -> bool:
        """Whether it asks something of particles that is no default, and not the paper's."""
        paper = read_yaml(self._root / PAPER)["sweep"]
        lists = (sweep[key] not in ([], paper.get(key)) for key in ("method", *SWEPT_SETTINGS))
        return sweep["draws"] > 1 or any(lists)

    def ignored(self, study: Study) -> Iterator[str]:
        """A warning for the keys that the user wrote and that no job will read."""
        for case in (*study.cases, *study.particle_cases):
            unread = [*(OF_RECORDS if case.source == "particles" else OF_PARTICLES)]
            if case.source not in ("airfoil", "particles"):
                unread.append("span")
            if keys := self._written(case, unread):
                yield f"{keys}: ignored, since the case's source is {case.source}"
        for case in study.particle_cases:
            unread = [name for name in DECOMPOSITIONS if name not in study.config["decompositions"]]
            if keys := self._written(case, unread):
                yield f"{keys}: ignored, since not listed in decompositions"
        has_methods = study.particle_cases and study.config["sweep"]["method"]
        if has_methods and not self.cases_to_sweep(study):
            yield "sweep.method: ignored, since no case with source particles has a k"
        for cases, kind, names in [
            (study.cases, "a gridded record", OF_STUDIES_WITH_RECORDS),
            (study.particle_cases, "source particles", OF_STUDIES_WITH_PARTICLES),
        ]:
            written = [name for name in names if _at(self._given, name.split(".")) is not None]
            if written and not cases:
                yield f"{', '.join(written)}: ignored, since no case in run has {kind}"

    def _written(self, case: Case, keys: list[str]) -> str:
        written = [key for key in keys if _of(self._given, case, key) is not None]
        return ", ".join(f"cases.{case.name}.{key}" for key in written)


def _of(config: Any, case: Case, key: str) -> Any:
    return _at(config, ["cases", case.name, *key.split(".")])


def _at(config: Any, parts: Sequence[str]) -> Any:
    for part in parts:
        # YAML reads a name such as 2024 as a number.
        config = {str(name): value for name, value in config.items()}.get(part) if config else None
    return config
