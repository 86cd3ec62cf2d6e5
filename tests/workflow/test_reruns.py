"""What a change makes the workflow do again, and what leaves its results alone."""

import os
import signal

import numpy as np
import pandas as pd
import pytest

import meshless_modes as mm
from studies import ERRORS, TinyStudy, with_own_source

FITS = "results/tiny/jet/k2"
TARGETS = [ERRORS, f"{FITS}/rbf/pod.h5", f"{FITS}/rbf/dmd.h5"]
AFTER_A_FIELD = {"correlate_field", "score_field", "tabulate_errors"}
AFTER_THE_WEIGHTS = {"join_weights", "compute_pod", "compute_dmd", *AFTER_A_FIELD}
AFTER_THE_BINS = {"bin_particles", "join_bins", *AFTER_A_FIELD}
AFTER_THE_PARTICLES = {"scatter_particles", "join_particles", "fit_weights"}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = with_own_source(tmp_path_factory.mktemp("a study"))
    study.run(*TARGETS, "--cores", "1")
    return study


def rules(jobs):
    return {rule for rule, _ in jobs}


def test_a_second_run_does_nothing_and_every_job_left_a_log(study):
    assert study.pending(*TARGETS) == []
    jobs = study.pending(*TARGETS, "--forceall")
    assert len(jobs) > 15
    for _, log in jobs:
        assert "usage: " in (study.results / "logs" / log).read_text()


def test_the_rules_of_the_papers_fit_give_the_field_that_the_library_does(study):
    ruled = mm.load(study.folder / FITS / "rbf/field.h5")
    particles = mm.load(study.folder / FITS / "particles.h5")
    grid = mm.load(study.results / "jet/gridded/field.h5").space
    called = mm.regress(particles, grid.domain, subtract_mean=False)
    np.testing.assert_array_equal(ruled.coefficients, called.coefficients)
    np.testing.assert_array_equal(ruled.space.basis.centres, called.space.basis.centres)
    np.testing.assert_array_equal(ruled.correlation(), called.correlation())


def test_a_new_k_runs_only_its_own_jobs_and_the_table(study):
    jobs = study.pending(*TARGETS, config={"cases": {"jet": {"k": [2, 5.5]}}})
    assert "fit_weights" in rules(jobs)
    assert [rule for rule, log in jobs if "k5.5" not in log] == ["tabulate_errors"]


def test_a_sweep_of_the_ridge_reuses_the_particles_the_basis_and_its_gram_matrix(study):
    jobs = study.pending(ERRORS, config={"sweep": {"ridge": [1, "auto"]}})
    assert rules(jobs) == {"select_ridge", "fit_weights", "join_weights", *AFTER_A_FIELD}
    assert [rule for rule, log in jobs if "-ridge-" not in log] == ["tabulate_errors"]


@pytest.mark.parametrize(
    ("config", "expected"),
    [
        ({"regression": {"ridge": 0.1}}, {"fit_weights", *AFTER_THE_WEIGHTS}),
        ({"regression": {"quadrature": "monte_carlo"}}, {"integrate_gram", *AFTER_THE_WEIGHTS}),
        ({"binning": {"points_per_bin": 5}}, AFTER_THE_BINS),
        ({"cases": {"jet": {"dmd": {"rank": 10}}}}, {"compute_dmd"}),
    ],
)
def test_a_changed_setting_reruns_what_depends_on_it(study, config, expected):
    assert rules(study.pending(*TARGETS, config=config)) == expected


@pytest.mark.parametrize(
    ("module", "addition", "expected"),
    [
        ("fitting/rbf/fit.py", "CHANGED = 1", {"fit_weights", *AFTER_THE_WEIGHTS}),
        ("fitting/binning.py", "CHANGED = 1", AFTER_THE_BINS),
        (
            "study/sampling/pchip.py",
            "CHANGED = 1",
            AFTER_THE_PARTICLES | AFTER_THE_BINS | AFTER_THE_WEIGHTS,
        ),
        ("decompositions/dmd/decomposition.py", "CHANGED = 1", {"compute_dmd"}),
        ("exports/plots/style.py", "CHANGED = 1", set()),
        ("model/field.py", "# a comment", set()),
    ],
)
def test_changed_code_reruns_what_depends_on_it(study, module, addition, expected):
    file = study.module(module)
    original = file.read_text()
    file.write_text(f"{original}\n{addition}\n")
    jobs = study.pending(*TARGETS)
    file.write_text(original)
    assert rules(jobs) == expected


def test_a_killed_run_on_more_cores_in_chunks_resumes_to_the_same_results(study, tmp_path):
    other, chunked = TinyStudy(tmp_path), {"chunk_values": 20_000}
    with other.start(*TARGETS, "--cores", "3", config=chunked) as process:
        next(line for line in process.stdout if line.startswith("fit_weights jet"))
        os.killpg(process.pid, signal.SIGSTOP)  # or it may finish before the second has started
        try:
            assert "another run is writing" in other.run(*TARGETS, config=chunked, succeeds=False)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    assert not (tmp_path / ERRORS).exists()
    other.run(*TARGETS, "--cores", "3", config=chunked)

    assert len(list((tmp_path / FITS / "rbf/weights").iterdir())) == 2
    tables = [pd.read_csv(one.folder / ERRORS) for one in (study, other)]
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    modes = [mm.load(one.folder / FITS / "rbf/pod.h5") for one in (study, other)]
    np.testing.assert_array_equal(modes[0].temporal, modes[1].temporal)
