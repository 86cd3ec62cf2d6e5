"""The figure check and the report, on a tiny study that Snakemake really runs."""

import re

import pytest

from meshless_modes.study.baselines.folders import accept, check
from studies import ERRORS, with_own_source

FIGURE = "fig06_pod_amplitudes"
# One figure and the table show a change, at a fraction of the cost of redrawing them all.
TARGETS = (f"results/tiny/figures/{FIGURE}.png", ERRORS)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = with_own_source(tmp_path_factory.mktemp("finished"))
    study.run()
    accept(study.results, study.folder / "baseline")
    return study


@pytest.fixture
def study(finished, tmp_path):
    return finished.copy(tmp_path / "copy")


def changes(study):
    return check(study.results, study.folder / "baseline").changes


def test_the_check_passes_when_the_fit_is_made_again(study):
    assert "rule draw_figure" in study.run(*TARGETS, "--forcerun", "fit_weights")
    assert changes(study) == {}


@pytest.mark.parametrize("changed", ["ridge", "kernel"])
def test_the_check_fails_when_the_regression_changes(study, changed):
    if changed == "kernel":
        study.edit("fitting/rbf/basis.py", "KERNEL_POWER = 5", "KERNEL_POWER = 4")
    study.run(*TARGETS, config={"regression": {"ridge": 0.02}} if changed == "ridge" else {})
    found = changes(study)
    assert found.keys() == {FIGURE, "errors.csv"}
    (moved,) = found[FIGURE]
    assert moved.startswith("jet/rbf/k2/amplitudes moved")
    assert (study.results / "differences" / f"{FIGURE}.png").is_file()


def test_a_changed_figure_redraws_only_itself(study):
    study.edit("study/figures/correlation.py", "STEPS = 200", "STEPS = 100")
    assert dict(study.pending()) == {
        "draw_figure": "draw_figure/fig04_correlation.log",
        "judge_claims": "judge_claims.log",
        "describe_run": "describe_run.log",
    }


def test_a_deleted_figure_is_drawn_again(study):
    (study.results / "figures" / f"{FIGURE}.pdf").unlink()
    assert dict(study.pending())["draw_figure"] == f"draw_figure/{FIGURE}.log"


def test_even_a_quiet_run_ends_with_a_report_that_captions_every_figure(study):
    (study.results / "pages/provenance.html").unlink()
    output = study.run("-q", brief=True)
    assert "Ran 2 jobs" in output
    assert " of 2 jobs" not in output
    assert "Working directory" not in output
    report = (study.results / "report.html").read_text()
    assert set(re.findall(r"<strong>Figure (\d+)\.", report)) == {"1", *map(str, range(3, 12))}
    for words in ("Multi-scale POD", "claims.html", "timings.html", "provenance.html", "stand-in"):
        assert words in report
    assert "System Message" not in report
