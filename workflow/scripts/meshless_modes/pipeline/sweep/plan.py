"""Which fits a sweep makes. It is light to import, so a workflow can plan with it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from meshless_modes.fitting.methods import CHOICES, PAPER
from meshless_modes.fitting.options import Options
from meshless_modes.support.errors import InputError, check_choice, check_count, check_positive

SWEPT_SETTINGS = ("ridge", "points_per_centre", "points_per_function")


@dataclass(frozen=True)
class ThinnedFit:
    """A fit of one track in k. `changed` holds any setting that departs from the record's own."""

    k: float
    draw: int
    method: str
    changed: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """What it shares with the fits of other k and draws, such as `snapshot, ridge 0.1`."""
        return ", ".join([self.method, *(f"{key} {value}" for key, value in self.changed.items())])

    def options(self, whole: Options) -> Options:
        """From those of the whole record's fit."""
        return replace(whole, method=self.method, rbf=replace(whole.rbf, **self.changed))


@dataclass(frozen=True)
class Plan:
    """Every k and draw, crossed with the record's own method and with the other `methods`.

    settings: other values of the paper's fit's settings, by name, to try one at a time.
    varied_k: those of `k` at which other methods and settings are tried. None means all.
    seed: chooses the tracks that are held out, and those of each draw.
    """

    k: Sequence[float]
    draws: int = 1
    methods: Sequence[str] = ()
    settings: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    varied_k: Collection[float] | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        for name, values in {"k": self.k, **self.settings}.items():
            if isinstance(values, str) or not isinstance(values, Collection):
                raise InputError(f"{name} must be a list of the values to try, not {values!r}")
        if len(self.k) == 0:
            raise InputError("a sweep needs at least one k")
        for k in self.k:
            check_positive("k", k)
            if k < 1:
                raise InputError(f"a sweep keeps one track in k, so k must be 1 or more, not {k}")
        check_count("draws", self.draws)
        check_count("seed", self.seed, minimum=0)
        for method in self.methods:
            check_choice("a method to sweep", method, CHOICES)
        for setting, values in self.settings.items():
            check_choice("a setting to sweep", setting, SWEPT_SETTINGS)
            for value in values:
                Options.of(**{setting: value})

    def fits(self, whole: Options) -> list[ThinnedFit]:
        """For a record whose own fit has these options. At k = 1 all draws are one."""
        changes = [
            {setting: value}
            for setting, values in self.settings.items()
            for value in dict.fromkeys(values)
            if value != getattr(whole.rbf, setting)
        ]
        # A changed setting is of the paper's fit, and means little without that to compare.
        methods = dict.fromkeys([whole.method, *self.methods, *([PAPER] if changes else [])])
        ways = [*((method, {}) for method in methods), *((PAPER, one) for one in changes)]
        fits = []
        for k in sorted(set(self.k)):
            tried = ways if self.varied_k is None or k in self.varied_k else ways[:1]
            for draw in range(1 if k == 1 else self.draws):
                fits += [ThinnedFit(k, draw, *way) for way in tried]
        return fits
