"""The claims as a page to read."""

import pandas as pd

from meshless_modes.study.claims.verdicts import CLOSE, FAILS, HOLDS, UNTESTED
from meshless_modes.study.report.pages import Section

INTRODUCTION = (
    "Statements from sections 4 and 5 of Ratz, Parente and Mendez, in our words, each judged from "
    "this study's results. Where the paper judges by eye, the criterion is our reading of its "
    "wording. A claim is tested only on the paper's whole record at the paper's settings; "
    "otherwise our value is shown without a verdict. Errors of K are in the spectral norm, and "
    "angles are those between a spatial mode and the gridded one. Over several draws of the "
    "particles, ours is the median, and a claim on which the draws disagree is too close to call."
)


def tally(claims: pd.DataFrame) -> str:
    count = claims["verdict"].value_counts()
    holds, fails, untested = (count.get(verdict, 0) for verdict in (HOLDS, FAILS, UNTESTED))
    close = f"{count[CLOSE]} are {CLOSE}, " if CLOSE in count else ""
    judged = f"{holds} hold, {fails} do not hold, {close}"
    return f"Of {len(claims)} claims: {judged}{untested} are {UNTESTED}."


def claims_page(claims: pd.DataFrame) -> list[Section]:
    sections = [Section("The paper's claims", INTRODUCTION), Section("Tally", tally(claims))]
    for verdict in (FAILS, CLOSE, HOLDS, UNTESTED):
        for case, rows in claims[claims["verdict"] == verdict].groupby("case", sort=False):
            table = pd.DataFrame(
                {
                    "Section": rows["section"],
                    "Claim": rows["statement"],
                    "Paper": rows["paper"],
                    "We measure": rows["quantity"],
                    "Ours": list(map(_value, rows["ours"], rows["unit"])),
                    "Criterion": rows["criterion"],
                }
            )
            if (draws := rows["draws"].max()) > 1:
                ends = zip(rows["lowest"], rows["highest"], rows["unit"], strict=True)
                table.insert(5, f"Over {draws} draws", [_range(*one) for one in ends])
            if verdict == CLOSE:
                table["Draws in which it holds"] = rows["draws_holding"]
            if verdict == UNTESTED:
                table["Why not"] = rows["note"]
            sections.append(Section(f"{str(case).capitalize()}: {verdict}", table=table))
    return sections


def _range(lowest: float, highest: float, unit: str) -> str:
    return f"{_value(lowest, '')} to {_value(highest, unit)}" if lowest < highest else ""


def _value(value: float, unit: str) -> str:
    if pd.isna(value):
        return ""
    # Many criteria compare a ratio with 1, so a value near 1 must show on which side it lies.
    digits = 5 if abs(value - 1) < 0.01 else 4 if value >= 100 else 3
    return f"{value:.{digits}g}" + (f" {unit}" if unit.isalpha() else unit)
