"""Kinds of particle: fluids and solids, by their codes or by the names of a solver's groups."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from meshless_modes.readers.raw.roles import Columns, listed
from meshless_modes.readers.raw.table import Table
from meshless_modes.readers.raw.wording import some

_FLUID = re.compile("fluid|water|liquid|solvent|(?<![a-z])(gas|air|oil)(?![a-z])", re.I)
is_open_end = re.compile("inlet|outlet", re.I).search
is_solid = re.compile("solid|wall|bound|body|obstacle|ghost|mirror", re.I).search


class Codes(NamedTuple):
    """What the column of phases holds for the fluid that the user wants, and for solids."""

    fluid: list[str]
    solid: list[str]


def take_codes(columns: Columns) -> tuple[Columns, Codes]:
    """Beside a column of phases, fluid and solid are not columns but its codes, such as "1+2"."""
    if columns.get("phase") is None:
        return columns, Codes([], [])
    codes = {
        role: [code.strip() for item in listed(columns.get(role)) for code in str(item).split("+")]
        for role in Codes._fields
    }
    return {role: one for role, one in columns.items() if not codes.get(role)}, Codes(**codes)


def listing(codes: np.ndarray, n_snapshots: int = 1) -> str:
    counts = pd.Series(codes).value_counts().sort_index() / n_snapshots
    return some([f"{code} ({n:.0f} a snapshot)" for code, n in counts.items()], 12)


def advice(label: str) -> str:
    return f"To choose, give phase={label} and fluid=CODE in columns, and solid=CODE for any walls"


def fluids_among(names: list[str]) -> list[str]:
    others = [name for name in names if not is_solid(name)]
    if not any(map(_FLUID.search, others)):
        return others
    return [name for name in others if _FLUID.search(name) or is_open_end(name)]


def of_groups(path: Path, groups: Mapping[str, Mapping[str, Any]], columns: Columns) -> Table:
    """A solver's groups of arrays as one table. Each array is (n,) or (n, k), and the first sets n.

    It has the arrays that all fluids hold, with NaN for a group that lacks one.
    """
    table, fluids = Table(path, [], []), fluids_among(list(groups))
    counts = {name: len(next(iter(arrays.values()))) for name, arrays in groups.items()}
    wanted = [groups[name] for name in fluids or groups]
    for label, model in wanted[0].items() if wanted else ():
        if all(label in arrays for arrays in wanted):
            blank = np.full((max(counts.values()), *model.shape[1:]), np.nan)
            parts = [groups[name].get(label, blank[:count]) for name, count in counts.items()]
            table.add(label, np.concatenate(parts))
    if groups:
        table.add("group", np.repeat(np.array(list(groups), object), list(counts.values())))
        table.add("is_fluid", np.repeat([name in fluids for name in groups], list(counts.values())))
        table.roles = {"phase": "group", "fluid": "is_fluid"}
    if fluids and not columns.keys() & {"phase", "fluid"} and len(fluids) < len(groups):
        solids = [name for name in groups if name not in fluids]
        table.notes.append(f"Taken as fluid: {some(fluids)}. Taken as solid: {some(solids)}.")
    return table
