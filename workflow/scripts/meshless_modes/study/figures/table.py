"""errors.csv: reading it, choosing its rows, and naming its numbers."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from meshless_modes.pipeline.sweep.plan import SWEPT_SETTINGS
from meshless_modes.study.figures.numbers import Numbers, group
from meshless_modes.study.planning.plan import EXTRA_METHODS, Case
from meshless_modes.support.errors import InputError
from meshless_modes.support.files import PathName

CONDITIONS = ("draw", "noise", "sampling", *SWEPT_SETTINGS)
IDENTITY = ("case", "method", "k", *CONDITIONS)


def spelled(setting: Any) -> str:
    """One spelling for a setting, which may be a number, `auto` or empty."""
    with suppress(ValueError):
        return f"{float(setting):g}"
    return setting


def read_table(path: PathName) -> pd.DataFrame:
    """Regression settings come as text, because a ridge may be `auto`."""
    converters = {"case": str} | dict.fromkeys(SWEPT_SETTINGS, spelled)
    try:
        table = pd.read_csv(path, converters=converters)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as a table of errors ({error})") from None
    if missing := [column for column in IDENTITY if column not in table]:
        raise InputError(f"{path}: has no column {missing[0]}")
    return table


def case_rows(case: Case) -> pd.DataFrame:
    table = read_table(case.tables / "errors.csv")
    return table[table["case"] == case.name]


def undisturbed(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of random particles without noise, as in the paper."""
    return rows[(rows["noise"] == 0) & (rows["sampling"] == "random")]


def at_settings(rows: pd.DataFrame, settings: Mapping[str, Any], free: str = "") -> pd.DataFrame:
    """The rows, less those of RBF fits at other `settings`. The one named `free` may differ."""
    same = [rows[key] == spelled(settings[key]) for key in SWEPT_SETTINGS if key != free]
    return rows[(rows["method"] != "rbf") | np.all(same, axis=0)]


def paper_rows(case: Case) -> pd.DataFrame:
    """What the paper's figures show: binning and RBF at the baseline settings, in every draw."""
    rows = at_settings(undisturbed(case_rows(case)), case.regression())
    return rows[~rows["method"].isin(EXTRA_METHODS)]


def swept_rows(case: Case) -> pd.DataFrame:
    """The RBF rows at other regression settings than the baseline."""
    rows = undisturbed(case_rows(case))
    return rows.drop(at_settings(rows, case.regression()).index)


def table_numbers(rows: pd.DataFrame, columns: Sequence[str] | None = None) -> Numbers:
    """Each cell of `columns`, or of every measured one, under a name that identifies its row."""
    numbers = {}
    for row in rows.to_dict("records"):
        conditions = ",".join(f"{key}={spelled(row[key])}" for key in CONDITIONS if row[key] != "")
        name = f"{group(row['case'], row['method'], row['k'])}/{conditions}"
        for column in columns or [column for column in row if column not in IDENTITY]:
            numbers[f"{name}/{column}"] = np.array(row[column])
    return numbers
