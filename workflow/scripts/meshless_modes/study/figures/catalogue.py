"""Which figures a study has, what each reads, and the module that makes it.

A figure's module has `measure(flow)`, which gives one case's numbers, and `draw(flows, numbers)`.
Modules are named here and not imported, so that a change to one redraws only its own figures.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from meshless_modes.pipeline.sweep.plan import SWEPT_SETTINGS
from meshless_modes.study.planning.plan import Case, Study


@dataclass(frozen=True)
class Recipe:
    """How one figure is made. `options` go to both of the module's functions."""

    module: str
    reads: Callable[[Case], list[Path]]
    cases: list[Case]
    options: dict[str, str] = field(default_factory=dict)

    @property
    def inputs(self) -> list[Path]:
        files = [[case.gridded / "field.h5", *self.reads(case)] for case in self.cases]
        return list(dict.fromkeys(file for some in files for file in some))

    @property
    def settings(self) -> dict[str, dict[str, Any]]:
        """What each case's part of the figure depends on, besides the inputs."""
        return {
            case.name: {
                "synthetic": case.synthetic,
                "detailed_k": case.detailed_k,
                "welch_segment": case.welch_segment,
            }
            for case in self.cases
        }


def recipes(study: Study) -> dict[str, Recipe]:
    """The study's figures by name, in the paper's order."""
    cases = study.cases
    swept = [case for case in cases if _sweeps_settings(case)]
    pooled = [case for case in cases if case.extra_k]

    def errors(_: Case) -> list[Path]:
        return [study.folder / "errors.csv"]

    recipe = partial(_recipe, cases=cases)
    table = {
        f"fig0{2 if case.source.endswith('airfoil') else 1}_{case.name}": recipe(
            "snapshot", _particles, cases=[case]
        )
        for case in cases
    }
    table |= {
        "fig03_correlation_error": recipe("correlation_error", errors),
        **detailed_recipes(cases),
        "extra_trapezoid_error": recipe("trapezoid_error", errors),
        "extra_settings": recipe("settings", errors, cases=swept),
        "extra_pooled": recipe("pooled", errors, cases=pooled),
    }
    return {name: entry for name, entry in table.items() if entry.cases}


def detailed_recipes(cases: list[Case]) -> dict[str, Recipe]:
    """The figures of K and of the modes, whose numbers the claims are judged by."""
    recipe = partial(_recipe, cases=cases)
    return {
        "fig04_correlation": recipe("correlation", _detailed("correlation")),
        "fig05_correlation_psd": recipe("correlation_psd", _detailed("correlation")),
        "fig06_pod_amplitudes": recipe("pod_amplitudes", _detailed("pod")),
        "fig07_towne_amplitudes": recipe("towne_amplitudes", _detailed("towne")),
        "fig08_pod_spectrum": recipe("pod_spectrum", _detailed("pod")),
        "fig09_pod_mode": recipe("pod_mode", _detailed("pod")),
        "fig10_dmd_eigenvalues": recipe("dmd_eigenvalues", _detailed("dmd")),
        "fig11_dmd_mode": recipe("dmd_mode", _detailed("dmd")),
        "extra_mpod": recipe("pod_variants", _detailed("mpod"), variant="mpod"),
        "extra_sieber": recipe("pod_variants", _detailed("sieber"), variant="sieber"),
        "extra_towne_error": recipe("towne_error", _detailed("towne")),
    }


def _recipe(
    module: str, reads: Callable[[Case], list[Path]], cases: list[Case], **options: str
) -> Recipe:
    return Recipe(f"meshless_modes.study.figures.{module}", reads, cases, options)


def _particles(case: Case) -> list[Path]:
    return [case.sampled(k) / "particles.h5" for k in (case.detailed_k[0], case.detailed_k[-1])]


def _detailed(name: str) -> Callable[[Case], list[Path]]:
    return lambda case: [folder / f"{name}.h5" for folder in case.detailed]


def _sweeps_settings(case: Case) -> bool:
    return any(
        row["method"] == "rbf" and row[setting] != case.regression()[setting]
        for _, row in case.fits()
        for setting in SWEPT_SETTINGS
    )
