"""Checking a study's folder against a folder of baselines, and making the one from the other."""

import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from meshless_modes.study.baselines.images import image_change, read_image, write_difference
from meshless_modes.study.baselines.quantities import differences
from meshless_modes.study.claims.verdicts import CLOSE, UNTESTED
from meshless_modes.study.figures.numbers import Numbers, load_numbers
from meshless_modes.study.figures.table import read_table, table_numbers
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import written_whole

TABLES = ("errors.csv", "claims.csv", "claims.md")
DIFFERENCES = "differences"


@dataclass
class Outcome:
    """The result of a check.

    `changes` has, for each figure or table that changed, a sentence for each change.
    """

    compared: int = 0
    changes: dict[str, list[str]] = field(default_factory=dict)
    images: dict[str, Path] = field(default_factory=dict)
    skipped: list[str] = field(default_factory=list)

    def compare(self, name: str, new: Numbers, old: Numbers, *, subset: bool) -> None:
        shared = len(new.keys() & old.keys())
        self.compared += shared
        self.note(name, *differences(new, old, subset=subset))
        if not shared and name not in self.changes:
            self.skipped.append(name)

    def note(self, name: str, *sentences: str) -> None:
        if sentences:
            self.changes.setdefault(name, []).extend(sentences)


def check(run: Path, baseline: Path, *, subset: bool = False) -> Outcome:
    """Compare numbers, then images. A `subset` run has other layouts, so only its numbers count."""
    new, old = _figure_names(run), _figure_names(baseline)
    for stale in (run / DIFFERENCES).glob("*.png"):
        stale.unlink()
    outcome = Outcome()
    for name in sorted(new | old):
        if name in new and name in old:
            _check_figure(outcome, name, run, baseline, subset)
        elif name in new:
            outcome.note(name, "the figure is new: it has no baseline")
        elif subset:
            outcome.skipped.append(name)
        else:
            outcome.note(name, "the figure is missing from the run")
    errors = [table_numbers(read_table(folder / "errors.csv")) for folder in (run, baseline)]
    outcome.compare("errors.csv", *errors, subset=subset)
    if "errors.csv" in outcome.skipped:
        outcome.note("errors.csv", "the run shares no case and k with the baseline")
    outcome.note("claims.csv", *_changed_verdicts(run, baseline, subset))
    return outcome


def accept(run: Path, baseline: Path) -> list[Path]:
    """Make the run's figures and tables the baselines, and drop figures that it no longer has."""
    if run.resolve() == baseline.resolve():
        raise InputError(f"{run}: a run cannot be its own baseline")
    # Only results from real data are worth publishing as PDF.
    synthetic = read_table(run / "errors.csv")["synthetic"].all()
    suffixes = (".npz", ".png") if synthetic else (".npz", ".png", ".pdf")
    files = [Path("figures", name + end) for name in sorted(_figure_names(run)) for end in suffixes]
    files += map(Path, TABLES)
    for file in files:
        if not (run / file).is_file():
            raise InputError(f"{run / file}: no such file; let the study finish first")
    earlier = list((baseline / "figures").glob("*.npz"))
    for file in files:
        with written_whole(baseline / file) as scratch:
            shutil.copyfile(run / file, scratch)
    for path in (old.with_suffix(end) for old in earlier for end in (".npz", ".png", ".pdf")):
        if path.relative_to(baseline) not in files:
            path.unlink(missing_ok=True)
    return [baseline / file for file in files]


def _figure_names(folder: Path) -> set[str]:
    names = {path.stem for path in (folder / "figures").glob("[!.]*.npz")}
    if not names:
        raise InputError(f"{folder / 'figures'}: holds no figures")
    return names


def _check_figure(outcome: Outcome, name: str, run: Path, baseline: Path, subset: bool) -> None:
    files = [folder / "figures" / f"{name}.npz" for folder in (run, baseline)]
    outcome.compare(name, *map(load_numbers, files), subset=subset)
    new, old = (read_image(file.with_suffix(".png")) for file in files)
    if not subset and name not in outcome.changes and (change := image_change(new, old)):
        outcome.note(name, change)
    if name in outcome.changes:
        outcome.images[name] = run / DIFFERENCES / f"{name}.png"
        write_difference(new, old, outcome.images[name])


def _changed_verdicts(run: Path, baseline: Path, subset: bool) -> Iterator[str]:
    """The values behind the verdicts come from the figures and errors, which have been compared."""
    new, old = (_verdicts(folder / "claims.csv") for folder in (run, baseline))
    for claim in sorted(new.keys() | old.keys()):
        now, before = new.get(claim, "absent"), old.get(claim, "absent")
        # A part of the study may lack a claim's fields, or the draws that disagree on it.
        if now != before and not (subset and (now == UNTESTED or before == CLOSE)):
            yield f"{claim} is now '{now}', and was '{before}'"


def _verdicts(path: Path) -> dict[str, str]:
    try:
        table = pd.read_csv(path, usecols=["claim", "verdict"])
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as a table of claims ({error})") from None
    return dict(zip(table["claim"], table["verdict"], strict=True))
