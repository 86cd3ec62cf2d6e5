"""What a claim is, and how it gets its verdict."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import median
from typing import Protocol

import numpy as np

from meshless_modes.study.claims.evidence import Evidence, NoEvidence

HOLDS, FAILS, UNTESTED = "holds", "does not hold", "not tested on the paper's data"
CLOSE = "too close to call"
RELATIONS = {
    "below": operator.lt,
    "at most": operator.le,
    "above": operator.gt,
    "at least": operator.ge,
}


class Criterion(Protocol):
    """A test of one number. Its text is made from the same limits, so the two cannot disagree."""

    def accepts(self, value: float) -> bool: ...

    def describe(self, unit: str) -> str: ...


@dataclass(frozen=True)
class Bound:
    relation: str
    limit: float

    def accepts(self, value: float) -> bool:
        return bool(RELATIONS[self.relation](value, self.limit))

    def describe(self, unit: str) -> str:
        return f"{self.relation} {self.limit:g}{unit}"


@dataclass(frozen=True)
class Near:
    """Within a tenth of a number that the paper quotes."""

    quoted: float

    @property
    def limits(self) -> tuple[float, float]:
        return 0.9 * self.quoted, 1.1 * self.quoted

    def accepts(self, value: float) -> bool:
        return bool(self.limits[0] <= value <= self.limits[1])

    def describe(self, unit: str) -> str:
        return "{:g} to {:g}".format(*self.limits) + unit


@dataclass(frozen=True)
class Claim:
    """One checkable statement of the paper.

    `paper` is the paper's value or wording. `measure` computes the `quantity` that we judge.
    """

    name: str
    section: str
    statement: str
    paper: str
    quantity: str
    measure: Callable[[Evidence], float]
    criterion: Criterion
    unit: str = ""


def judge(claim: Claim, case: str, draws: Sequence[Evidence]) -> dict[str, object]:
    """One row of claims.csv, from each draw of particles. A study that lacks the case has none."""
    values, note = [np.nan], "the study lacks this case"
    if draws:
        try:
            values, note = [float(claim.measure(draw)) for draw in draws], draws[0].caveat
        except NoEvidence as lack:
            note = "; ".join(filter(None, [draws[0].caveat, str(lack)]))
    n_holding = sum(map(claim.criterion.accepts, values))
    verdict = HOLDS if n_holding == len(values) else CLOSE if n_holding else FAILS
    return {
        "claim": f"{case}-{claim.name}",
        "section": claim.section,
        "case": case,
        "statement": claim.statement,
        "paper": claim.paper,
        "quantity": claim.quantity,
        "ours": median(values),
        "unit": claim.unit.strip(),
        "criterion": claim.criterion.describe(claim.unit),
        "verdict": UNTESTED if note else verdict,
        "note": note,
        "lowest": min(values),
        "highest": max(values),
        "draws": len(draws),
        "draws_holding": n_holding,
    }
