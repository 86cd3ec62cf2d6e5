"""When a `particles` case is swept, and the folders of its fits."""

import pytest
import yaml

import meshless_modes as mm
from meshless_modes.study.planning.checks import checked_study
from meshless_modes.study.planning.config import overlay
from meshless_modes.study.planning.demands import demand, expected_seconds
from meshless_modes.study.planning.particle_fits import fit_arguments, fit_label, thinned_fits
from studies import ROOT

PAPER = yaml.safe_load((ROOT / "config/paper.yaml").read_text())


@pytest.fixture
def planned(tmp_path):
    (tmp_path / "tank.csv").write_text("t,x,y,u,v\n0,0,0,1,1\n")

    def study(config=(), name="tank", under=(), **settings):
        case = {"source": "particles", "path": str(tmp_path / "tank.csv"), **settings}
        given = {"run": [name], "cases": {name: case}, **dict(config)}
        return checked_study(overlay(dict(under), given), ROOT)[0]

    return study


def folders(case):
    return [str(folder.relative_to(case.folder)) for folder in thinned_fits(case)]


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"name": "jet"},  # which has the demo's k
        {"under": PAPER},
        {"under": PAPER, "name": "jet"},
        {"config": {"sweep": {"draws": 1, "ridge": [], "noise": [0.1]}}},
        {"config": {"run": ["tank", "jet"], "sweep": {"draws": 3, "ridge": [1]}}},
        {"config": {"sweep": {"draws": 3, "ridge": [1]}}, "k": [1], "sweep_k": []},
    ],
)
def test_a_case_that_does_not_ask_is_not_swept(planned, how):
    [case] = planned(**how).particle_cases
    assert folders(case) == []


def test_a_k_asks_for_a_sweep_and_so_does_a_sweep_that_can_mean_no_other_case(planned):
    assert folders(planned({"run": ["tank", "jet"]}, k=[2.5])["tank"]) == ["k2.5/snapshot"]
    samples = ["k1", "k4", "k4_draw1", "k16", "k16_draw1"]
    assert folders(planned({"sweep": {"draws": 2}})["tank"]) == [f"{k}/snapshot" for k in samples]


def test_other_methods_and_settings_run_at_sweep_k_beside_the_cases_own(planned):
    sweep = {"method": ["pooled", "kriging"], "ridge": [0.01, 2, "auto"]}
    study = planned(
        {"sweep": sweep}, method="kriging", k=[2, 8], sweep_k=[8], regression={"ridge": 2}
    )
    ways = ["kriging", "pooled", "snapshot-ridge-2", "snapshot", "snapshot-ridge-auto"]
    assert folders(study["tank"]) == ["k2/kriging", *(f"k8/{way}" for way in ways)]


@pytest.mark.parametrize(
    ("settings", "label"),
    [
        ({"regression": {"ridge": 0.01, "viscosity": 1}}, "snapshot"),
        (
            {"regression": {"ridge": "1e-6"}, "occupancy": True},
            "snapshot-occupancy-true-ridge-1e-06",
        ),
        ({"method": "kriging", "regression": {"ridge": 1}}, "kriging"),
        ({"method": "auto", "regression": {"viscosity": "1 mm^2/s"}}, "auto-viscosity-1_mm_2_s"),
    ],
)
def test_a_fits_folder_names_the_settings_that_change_it(planned, settings, label):
    assert fit_label(fit_arguments(planned(**settings)["tank"])) == label


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"k": [0.5, 2]}, "cases.tank.k: a sweep keeps one track in k"),
        ({"config": {"sweep": {"method": ["rbf"]}}}, "sweep.method.0: 'rbf' is not one of"),
        ({"regression": {"viscosity": "1 kg"}}, "cases.tank.regression.viscosity: 'kg' is not"),
        ({"config": {"regression": {"viscosity": "thin"}}}, "config: regression.viscosity: "),
    ],
)
def test_a_mistake_is_named(planned, how, message):
    with pytest.raises(mm.InputError, match=message):
        planned(**how)


def test_a_sparser_or_simpler_fit_asks_for_less(planned):
    study = planned(k=[1, 16])
    study["tank"].file_bytes = 1e9
    jobs = [{"case": "tank", "sample": k, "setting": "snapshot"} for k in ("k1", "k16")]
    dense, sparse = (demand("fit_thinned", study, job) for job in jobs)
    assert dense.threads > sparse.threads
    assert dense.minutes > 4 * sparse.minutes
    for setting in ("navier-stokes", "auto-viscosity-1", "pooled"):
        assert demand("fit_thinned", study, jobs[0] | {"setting": setting}).minutes > dense.minutes
    dense, sparse = (expected_seconds("fit_thinned", study, job, 1) for job in jobs)
    assert dense > 4 * sparse
