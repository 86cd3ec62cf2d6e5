"""The published errors of the real jet, against those of an independent implementation.

`make check-figures` in turn holds a run to the published numbers.
"""

import pandas as pd
import pytest

from studies import ROOT

PUBLISHED = ROOT / "results/published"
COLUMNS = ["spectral", "frobenius", "sigma3_ratio", "sigma100_ratio", "field_error"]
# Means over two or four draws of the particles.
INDEPENDENT = {
    ("binning", 1): [0.0706, 0.0903, 0.9662, 0.852, 0.207],
    ("binning", 2): [0.1304, 0.1492, 0.9458, 0.7877, 0.2849],
    ("binning", 4): [0.2321, 0.2444, 0.9002, 0.6801, 0.3869],
    ("binning", 8): [0.383, 0.379, 0.8267, 0.547, 0.5162],
    ("binning", 16): [0.5761, 0.541, 0.7853, 0.3821, 0.668],
    ("binning", 32): [0.7575, 0.6985, 0.7545, 0.2959, 0.8165],
    ("rbf", 1): [0.0526, 0.0592, 1.0006, 0.9352, 0.1224],
    ("rbf", 2): [0.0584, 0.0682, 1.0002, 0.9338, 0.1646],
    ("rbf", 4): [0.0818, 0.0967, 0.999, 0.9281, 0.2398],
    ("rbf", 8): [0.1342, 0.1602, 0.996, 0.9311, 0.3404],
    ("rbf", 16): [0.2058, 0.3087, 0.993, 0.9096, 0.514],
    ("rbf", 32): [0.3738, 0.5948, 0.9982, 0.7582, 0.7539],
}
# What another draw changes, and what another scrambling of the Halton centres adds to that.
DRAWS, CENTRES = 0.02, 0.03
# The RBF's spectral error at k >= 4 hangs on a few snapshots, and ranges this far between draws.
SPARSE_SPECTRAL = 0.14


@pytest.fixture(scope="module")
def errors():
    table = pd.read_csv(PUBLISHED / "paper/errors.csv").query("case == 'jet' and not synthetic")
    at_baseline = "ridge == 0.01 and points_per_centre == 1.5 and points_per_function == 40"
    return table.query(f"method != 'rbf' or ({at_baseline})").set_index(["method", "k"])


@pytest.mark.parametrize(("method", "k"), INDEPENDENT)
def test_the_jet_agrees_with_an_independent_implementation(errors, method, k):
    for column, expected in zip(COLUMNS, INDEPENDENT[method, k], strict=True):
        spread = DRAWS + CENTRES * (method == "rbf")
        if method == "rbf" and column == "spectral" and k >= 4:
            spread = SPARSE_SPECTRAL
        assert errors.loc[(method, k), column] == pytest.approx(expected, rel=spread), column


def test_the_readme_gives_the_published_tally_and_errors(errors):
    readme = " ".join((ROOT / "README.md").read_text().split())
    verdicts = pd.read_csv(PUBLISHED / "paper/claims.csv").verdict.value_counts()
    assert f"{verdicts['holds']} hold and {verdicts['does not hold']} do not" in readme
    for method in ("binning", "rbf", "kriging", "pooled"):
        row = errors.loc[(method, 16), ["field_error", "frobenius", "spectral"]]
        assert " | ".join(f"{error:.2f}" for error in row) in readme


def test_the_readme_gives_the_measured_errors_on_tracks():
    readme, page = ((ROOT / name).read_text() for name in ("README.md", "docs/fitting.md"))
    for case in ("Synthetic, noisy positions", "Convection", "OpenPTV"):
        (row,) = (line for line in page.splitlines() if line.startswith(f"| {case} |"))
        *others, _, _, auto = (float(cell.split()[0]) for cell in row.split("|")[3:-1])
        assert " | ".join(f"{error:.2f}" for error in (*others, auto)) in readme


def test_the_published_results_stay_small():
    assert 1e6 < sum(file.stat().st_size for file in PUBLISHED.rglob("*.*")) < 15e6
