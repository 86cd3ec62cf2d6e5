import numpy as np
import pandas as pd
import pytest

from meshless_modes.study.claims import measures
from meshless_modes.study.claims.evidence import Evidence
from meshless_modes.study.claims.table import judge_study
from meshless_modes.study.claims.verdicts import CLOSE, FAILS, HOLDS, UNTESTED
from meshless_modes.study.figures.numbers import save_numbers
from meshless_modes.study.planning.config import overlay
from meshless_modes.study.report.claims import claims_page
from meshless_modes.study.report.pages import Section, as_html, as_markdown

PAPERS_JET = {
    "run": ["jet"],
    "cases": {
        "jet": {
            "source": "jet",
            "snapshots": None,
            "points": None,
            "welch_segment": 500,
            "towne": {"block_size": 200},
            "dmd": {"rank": 200},
        }
    },
}


def verdicts(study, ratio=0.75):
    """With binning's amplitudes at k = 16 a `ratio` of the grid's."""
    grid = 1 / np.arange(1, 201)
    amplitudes = {"jet/gridded/amplitudes": grid, "jet/binning/k16/amplitudes": ratio * grid}
    return judge_study(study, {"fig06_pod_amplitudes": amplitudes}).set_index("claim")


@pytest.mark.parametrize(("ratio", "verdict"), [(0.75, HOLDS), (0.9, FAILS), (0.6, FAILS)])
def test_the_verdict_follows_the_result(plan_study, ratio, verdict):
    claim = verdicts(plan_study(PAPERS_JET), ratio).loc["jet-third-amplitude"]
    assert (claim["ours"], claim["verdict"]) == (pytest.approx(100 * ratio), verdict)


@pytest.mark.parametrize(
    ("change", "note"),
    [
        ({"cases": {"jet": {"source": "synthetic_jet"}}}, "synthetic"),
        ({"cases": {"jet": {"snapshots": 1000}}}, "snapshots is 1000, not the paper's 2000"),
        ({"regression": {"ridge": 1}}, "ridge is 1, not the paper's 0.01"),
    ],
)
def test_other_data_or_settings_give_a_value_but_no_verdict(plan_study, change, note):
    claims = verdicts(plan_study(overlay(PAPERS_JET, change), synthetic=note == "synthetic"))
    assert set(claims["verdict"]) == {UNTESTED}
    assert tuple(claims.loc["jet-third-amplitude", ["ours", "note"]]) == (pytest.approx(75), note)


def test_a_claim_needs_its_own_k_and_case(plan_study):
    claims = verdicts(plan_study(overlay(PAPERS_JET, {"cases": {"jet": {"k": [4, 16]}}})))
    assert claims.index.is_unique
    for name in ("jet-error-floor", "jet-rbf-beats-binning", "jet-settings", "airfoil-gap"):
        assert claims.loc[name, "verdict"] == UNTESTED
    assert claims.loc["jet-error-floor", "note"] == "the study lacks rbf at k = 1"
    assert claims.loc["jet-third-amplitude", "verdict"] == HOLDS


def test_errors_are_means_over_draws_at_the_baseline(plan_study):
    sweep = {"sweep": {"draws": 2, "noise": [0.5], "ridge": [1]}}
    ours = verdicts(plan_study(PAPERS_JET | sweep))["ours"]
    assert ours["jet-error-floor"] == pytest.approx(4 * 1.05)
    assert ours["jet-rbf-beats-binning"] == pytest.approx(0.5)
    assert ours["jet-settings"] == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("ratios", "verdict"), [([0.7, 0.8], HOLDS), ([0.7, 0.9], CLOSE), ([0.6, 0.9], CLOSE)]
)
def test_draws_that_disagree_are_too_close_to_call(plan_study, ratios, verdict):
    study = plan_study(overlay(PAPERS_JET, {"cases": {"jet": {"claim_draws": 3}}}))
    errors = pd.read_csv(study.folder / "errors.csv")
    for draw, ratio in zip(study["jet"].further_draws, ratios, strict=True):
        numbers = {"jet/gridded/amplitudes": np.ones(3), "jet/binning/k16/amplitudes": [ratio] * 3}
        save_numbers(numbers, draw.tables / "numbers/fig06_pod_amplitudes.npz")
        errors.assign(draw=draw.draw, spectral=0.07).to_csv(draw.tables / "errors.csv")
    claims = verdicts(study)
    claim = claims.loc["jet-third-amplitude"]
    assert (claim["ours"], claim["verdict"]) == (pytest.approx(75), verdict)
    assert f"| 75% | {100 * ratios[0]:.0f} to {100 * ratios[1]:.0f}% |" in as_markdown(
        claims_page(claims)
    )
    assert tuple(claims.loc["jet-error-floor", ["verdict", "draws_holding"]]) == (CLOSE, 1)


def test_spectra_are_compared_in_decibels_up_to_a_frequency():
    frequency = np.linspace(0.01, 0.6, 60)
    ours = np.where(frequency > 0.45, 0.01, 0.5)
    ours[29] = 1
    numbers = {"frequency": frequency, "psd": np.ones(60), "amplitudes": np.ones((60, 2))}
    numbers = {f"jet/gridded/{name}": values for name, values in numbers.items()}
    numbers |= {"jet/rbf/k4/psd": ours, "jet/rbf/k4/amplitudes": np.sqrt([ours, ours]).T}
    evidence = Evidence("jet", "", {"fig05": numbers, "fig07": numbers}, None, None)
    halved = pytest.approx(3.0103, abs=1e-4)
    assert measures.psd_difference(evidence, ["rbf"], 4, 0.4) == halved
    assert measures.towne_difference(evidence, "rbf", 4, 0.4) == halved
    assert measures.psd_difference(evidence, ["rbf"], 4, 0.5) == pytest.approx(20)
    assert measures.prominence(evidence, "rbf", 4, 0.3) == halved
    assert measures.prominence(evidence, "rbf", 4, 0.2) == 0


def test_the_page_tallies_all_three_verdicts(plan_study):
    claims = verdicts(plan_study(PAPERS_JET), 0.9)
    page = as_markdown(claims_page(claims))
    # The errors are 4% and 8% at k = 1, and their ratio is the same at every k.
    assert f"Of {len(claims)} claims: 2 hold, 2 do not hold, {len(claims) - 4} are not" in page
    assert "| 90% | 67.5 to 82.5% |" in page


def test_text_stays_text_on_a_page():
    sections = [Section("<b>", "<script>", pd.DataFrame({"path": ["<img>|*a*" + 80 * "x"]}))]
    assert not any(tag in as_html(sections) for tag in ("<b>", "<script>", "<img>"))
    assert 80 * "x" in as_html(sections)
    assert r"| \<img>\|\*a\*x" in as_markdown(sections)
