"""Every claim with its verdict, for one study."""

from collections.abc import Iterator, Mapping

import pandas as pd

from meshless_modes.study.cases import layouts
from meshless_modes.study.claims.evidence import Evidence
from meshless_modes.study.claims.statements import CLAIMS
from meshless_modes.study.claims.verdicts import judge
from meshless_modes.study.figures.numbers import Numbers, load_numbers
from meshless_modes.study.figures.table import paper_rows, swept_rows
from meshless_modes.study.planning.plan import Case, Study

SNAPSHOTS = {"jet": layouts.JET_SNAPSHOTS, "airfoil": layouts.AIRFOIL_SNAPSHOTS}
# The Welch segment, Towne's block and the DMD's rank.
LENGTHS = {"jet": (500, 200, 200), "airfoil": (4000, 2000, 2000)}


def judge_study(study: Study, figures: Mapping[str, Numbers]) -> pd.DataFrame:
    """The rows of claims.csv. `figures` has each figure's numbers, by its name."""
    rows = []
    for flow, claims in CLAIMS.items():
        cases = [case for case in study.cases if case.source in (flow, f"synthetic_{flow}")]
        draws = []
        if cases:
            case = min(cases, key=lambda case: (case.synthetic, len(list(_departures(case, flow)))))
            draws = [_evidence(case, flow, figures)]
            for other in case.further_draws:
                files = (other.tables / "numbers").glob("*.npz")
                draws.append(
                    _evidence(other, flow, {file.stem: load_numbers(file) for file in files})
                )
        rows += [judge(claim, flow, draws) for claim in claims]
    table = pd.DataFrame(rows)
    return table.sort_values(["case", "section"], ascending=[False, True], kind="stable")


def _evidence(case: Case, flow: str, figures: Mapping[str, Numbers]) -> Evidence:
    errors, swept = paper_rows(case), swept_rows(case)
    if case.further_draws:  # A sweep's draws are the same particles, and must not count twice.
        errors, swept = (rows[rows["draw"] == case.draw] for rows in (errors, swept))
    caveat = "synthetic" if errors["synthetic"].any() else "; ".join(_departures(case, flow))
    return Evidence(case.name, caveat, figures, errors, swept)


def _departures(case: Case, flow: str) -> Iterator[str]:
    """How the case's record and settings differ from the paper's."""
    settings, regression = case.settings, case.regression()
    segment, block, rank = LENGTHS[flow]
    for name, ours, papers in [
        ("snapshots", case.size.n_snapshots, SNAPSHOTS[flow]),
        ("span", settings["span"], "averaged"),
        ("strouhal_factor", settings["strouhal_factor"], None),
        ("ridge", regression["ridge"], 0.01),
        ("points_per_centre", regression["points_per_centre"], 1.5),
        ("points_per_function", regression["points_per_function"], 40),
        ("points_per_bin", case.config["binning"]["points_per_bin"], 10),
        ("welch_segment", case.welch_segment, segment),
        ("towne.block_size", settings["towne"]["block_size"], block),
        ("towne.overlap", settings["towne"]["overlap"], 0.5),
        ("dmd.rank", settings["dmd"]["rank"], rank),
    ]:
        if ours != papers:
            yield f"{name} is {ours}, not the paper's {papers or 'own'}"
