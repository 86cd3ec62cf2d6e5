"""Which settings the user wrote, where the others came from, and which of them do nothing."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from meshless_modes.pipeline.decompositions import DECOMPOSITIONS
from meshless_modes.study.planning.config import DEMO
from meshless_modes.study.planning.plan import K_KEYS, Case, Study
from meshless_modes.support.files import read_yaml

# The files that a user's config may be laid over, from the top down.
UNDERLAYS = ("config/airfoil.yaml", "config/paper.yaml")
# Keys of a case, and then of the study, that only one kind of case reads.
OF_PARTICLES = (
    *("dt", "format", "columns", "units", "unwrap", "domain", "stretch"),
    *("method", "mend", "reject_outliers", "subtract_mean", "drop_ghosts", "smooth_tracks"),
    *("occupancy", "fill_voids", "energy", "animate"),
)
OF_RECORDS = (
    *("k", "detailed_k", "sweep_k", *K_KEYS.values(), "claim_draws"),
    *("points", "span", "strouhal_factor", "welch_segment"),
)
OF_STUDIES_WITH_PARTICLES = ("decompositions",)
OF_STUDIES_WITH_RECORDS = ("sweep", "binning")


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
        for cases, kind, names in [
            (study.cases, "a gridded record", OF_STUDIES_WITH_RECORDS),
            (study.particle_cases, "source particles", OF_STUDIES_WITH_PARTICLES),
        ]:
            if not cases and (keys := ", ".join(name for name in names if name in self._given)):
                yield f"{keys}: ignored, since no case in run has {kind}"

    def _written(self, case: Case, keys: list[str]) -> str:
        written = [key for key in keys if _of(self._given, case, key) is not None]
        return ", ".join(f"cases.{case.name}.{key}" for key in written)


def _of(config: Any, case: Case, key: str) -> Any:
    for part in ("cases", case.name, *key.split(".")):
        # YAML reads a name such as 2024 as a number.
        config = {str(name): value for name, value in config.items()}.get(part) if config else None
    return config
