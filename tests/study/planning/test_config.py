"""The config's checks and the plan that it gives, without running a job."""

import re

import pytest
import yaml

import meshless_modes as mm
from meshless_modes.cli.decompose import decompose
from meshless_modes.fitting.methods import CHOICES
from meshless_modes.pipeline.decompositions import DECOMPOSITIONS
from meshless_modes.study.planning import checks
from meshless_modes.study.planning.config import SCHEMA, complete_config, overlay
from meshless_modes.study.planning.demands import check_memory, demand
from meshless_modes.study.planning.labels import Sample
from meshless_modes.study.running.supervision import describe
from studies import ROOT


def checked(*layers):
    given = {}
    for layer in layers:
        shipped = isinstance(layer, str) and (ROOT / "config" / layer).read_text()
        given = overlay(given, yaml.safe_load(shipped) if shipped else layer)
    return checks.checked_study(given, ROOT)


def planned(*layers):
    return checked(*layers)[0]


def jet(**settings):
    return {"cases": {"jet": settings}}


def leaves(schema, place=""):
    """Each key of the config that holds a value, with its rule."""
    others = schema.get("additionalProperties")
    for key, rule in (others if isinstance(others, dict) else schema)["properties"].items():
        if "properties" in rule or key == "cases":
            yield from leaves(rule, "" if key == "cases" else f"{place}{key}.")
        else:
            yield f"{place}{key}", rule


def shown_default(rule):
    if "default" not in rule:
        return "required"
    return f"`{yaml.safe_dump([rule['default']], default_flow_style=True).strip()[1:-1]}`"


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"regresion": {}}, "unknown key 'regresion'; did you mean 'regression'?"),
        (jet(towne={"blok_size": 8}), "'cases.jet.towne.blok_size'; did you mean 'block_size'?"),
        ({"run": ["jets"]}, "no case is called 'jets'; did you mean 'jet'?"),
        (jet(k=[0]), "cases.jet.k.0: 0 is less than or equal to the minimum of 0"),
        (jet(k=4), "cases.jet.k: 4 is not of type 'array'"),
        (jet(k=[1000]), "k = 1000 leaves 3 particles"),
        (jet(k=["nan"]), "cases.jet.k: nan is not a finite number"),
        (jet(towne={"block_size": 601}), "towne.block_size: 601 is too much for 600 snapshots"),
        (jet(dmd={"rank": 600}), "dmd.rank: 600 is too much for 600 snapshots"),
        (jet(source="jet", points=None, path="nowhere"), "nowhere: no such file or folder"),
        (jet(source="gridded"), "cases.jet.path: a case whose source is gridded needs one"),
        (jet(path="data"), "synthetic_jet reads no file"),
        (jet(towne={"block_size": "auto"}), "need one size, not auto"),
        (jet(towne={"block_size": "long"}), "towne.block_size: 'long' does not match"),
        (jet(energy=90), "cases.jet.energy: 90 is greater than the maximum of 1"),
        (jet(dmd={"variant": "optimised", "delays": 1}), "jet.dmd.delays: the optimised DMD takes"),
        (jet(mpod={"band_edges": [2, 1]}), "jet.mpod.band_edges: they must increase"),
        (jet(stretch=[5, 5]), "cases.jet.stretch: give the first snapshot"),
        (jet(band=[2, 1]), "give the lower frequency first"),
        ({"regression": {"ridge": "automatic"}}, "regression.ridge: 'automatic' does not match"),
        (jet(regression={"rigde": 1}), "'cases.jet.regression.rigde'; did you mean 'ridge'?"),
        (jet(regression={"ridge": 0}), "cases.jet.regression.ridge: 0 is less than or equal"),
        ({"regression": 3}, "regression: 3 is not of type 'object'"),
        ({"study": "../elsewhere"}, "study: '../elsewhere' does not match"),
        ({"results": "runs/{a}"}, "results: Snakemake cannot write under a name with {a}"),
        (jet(points=120), "or less (the value of config/config.yaml)"),
    ],
)
def test_a_mistake_is_named(config, message):
    with pytest.raises(mm.InputError, match=re.escape(message)):
        planned(config)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pressure": True}, "cases.tank.pressure: it needs regression.viscosity"),
        ({"density": 998}, "cases.tank.density: it needs pressure"),
        ({"phase_average": "probe.csv"}, "cases.tank.phase_average: 'probe.csv' is no frequency"),
        ({"compare": "jet"}, "cases.tank.compare: the source of that case must be particles"),
        ({"reference_speed": 2}, "cases.tank.reference_speed: it needs reference_length"),
    ],
)
def test_a_mistake_in_a_derived_result_is_named(tmp_path, settings, message):
    (tmp_path / "tank.csv").write_text("t,x,y,u,v\n0,0,0,1,1\n")
    case = {"source": "particles", "path": str(tmp_path / "tank.csv"), **settings}
    with pytest.raises(mm.InputError, match=re.escape(message)):
        planned({"run": ["tank"], "cases": {"tank": case}})


def test_every_option_of_decompose_has_a_key_in_a_particles_case():
    keys = {
        key.rpartition(".")[2] for key, _ in leaves(yaml.safe_load((ROOT / SCHEMA).read_text()))
    }
    named_otherwise = {
        "sources": "path",
        "out": "results",
        "snapshots": "stretch",
        "regression": "method",
        "keep_ghosts": "drop_ghosts",
        "no_smoothing": "smooth_tracks",
        "keep_mean": "subtract_mean",
        "modes": "n_modes",
        "sweep": "k",
        "sweep_draws": "draws",
        "sweep_regression": "method",
    } | dict.fromkeys(["dmd", "towne", "sieber", "mpod"], "decompositions")
    options = {named_otherwise.get(option.name, option.name) for option in decompose.params}
    assert options - keys == {"overwrite", "help_all"}


def test_the_schema_offers_what_the_tables_list():
    rules = dict(leaves(yaml.safe_load((ROOT / SCHEMA).read_text())))
    assert set(rules["method"]["enum"]) == set(CHOICES)
    assert complete_config({"sweep": {"method": list(CHOICES)}}, ROOT)["sweep"]["method"]
    assert set(rules["decompositions"]["items"]["enum"]) == set(DECOMPOSITIONS)


def test_a_case_lays_its_own_regression_over_the_studys():
    study = planned({"regression": {"ridge": 2, "solver": "cg"}}, jet(regression={"ridge": "1e-3"}))
    assert study["jet"].regression().items() >= {"ridge": 1e-3, "solver": "cg"}.items()
    assert study["airfoil"].regression()["ridge"] == 2


def test_a_value_of_the_demo_gives_way_to_a_short_record_with_a_note():
    study, [note] = checked(jet(snapshots=60))
    settings = study["jet"].settings
    assert settings["towne"] == {"block_size": None, "overlap": 0.5, "tapers": None}
    assert settings["dmd"]["rank"] is None
    assert study["jet"].welch_segment == 15
    assert settings["sieber"]["filter_length"] == 30
    assert note.endswith("towne.block_size = 100, dmd.rank = 100, welch_segment = 150")


def test_a_value_that_the_user_wrote_never_gives_way():
    with pytest.raises(mm.InputError, match=r"block_size: 100 is too much .* 60 or less$"):
        planned(jet(snapshots=60, towne={"block_size": 100}))


def test_a_value_of_the_paper_is_refused_with_its_file_and_all_others_that_must_change():
    with pytest.raises(mm.InputError, match=r"59 or less for dmd.rank.*of config/paper.yaml\)$"):
        planned("paper.yaml", jet(snapshots=60))


def test_a_real_record_does_not_inherit_the_size_of_its_stand_in():
    assert planned(jet(source="jet"))["jet"].size.n_points == 6840


@pytest.mark.parametrize(
    ("name", "settings", "study", "ignored"),
    [
        ("tank", {}, {}, []),
        ("jet", {}, {}, []),  # the demo's k and ranks are not the user's
        ("tank", {"k": [1, 4, 16], "detailed_k": [4]}, {}, ["cases.tank.detailed_k"]),
        ("tank", {}, {"sweep": {"draws": 2, "noise": [0.1]}}, ["sweep.noise"]),
        ("tank", {}, {"run": ["jet"], "sweep": {"method": ["pooled"]}}, ["sweep.method"]),
        ("tank", {}, {"run": ["jet", "tank"], "sweep": {"method": ["pooled"]}}, ["sweep.method"]),
        ("tank", {}, {"run": ["jet"], "regression": {"viscosity": 1}}, ["regression.viscosity"]),
        ("tank", {"dmd": {"rank": 3}}, {}, ["cases.tank.dmd"]),
        ("tank", {"dmd": {"rank": 3}}, {"decompositions": ["dmd"]}, []),
        ("tank", {"towne": {"block_size": "auto"}}, {"decompositions": ["towne"]}, []),
        ("tank", {"source": "synthetic_jet", "path": None, "energy": 1}, {}, ["cases.tank.energy"]),
        ("tank", {"source": "synthetic_jet", "path": None, "dt": 2}, {}, ["cases.tank.dt"]),
    ],
)
def test_a_key_that_no_job_reads_gets_a_warning(tmp_path, name, settings, study, ignored):
    (tmp_path / "tank.csv").write_text("t,x,y,u,v\n0,0,0,1,1\n")
    case = {"source": "particles", "path": str(tmp_path / "tank.csv"), **settings}
    _, notes = checked({"run": [name], "cases": {name: case}, **study})
    assert [re.match("warning: config: (.*): ignored", note)[1] for note in notes] == ignored


@pytest.mark.parametrize("layers", [[], ["sweep.yaml"], ["paper.yaml", "jet-check.yaml"]])
def test_the_shipped_configs_need_no_note(layers):
    assert checked(*layers)[1] == []


def test_the_conda_environment_holds_the_pins_and_needs_no_other_file():
    *_, pip = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"]
    pins = re.findall(r"^\w.*", (ROOT / "envs/requirements.txt").read_text(), re.M)
    assert pip == {"pip": pins}, "run: make envs/environment.yaml"


def test_numbers_that_arrive_as_text_are_read():
    study = planned({"regression": {"ridge": "1e-6"}}, jet(k=["2.5", "4.0"], snapshots="700"))
    assert study["jet"].regression()["ridge"] == 1e-6
    assert [study["jet"].sampled(k).name for k in study["jet"].k] == ["k2.5", "k4"]
    assert study["jet"].size.n_snapshots == 700


def test_every_key_has_a_description_a_default_and_a_row_in_the_docs():
    page = (ROOT / "docs/config.md").read_text()
    for key, rule in leaves(yaml.safe_load((ROOT / SCHEMA).read_text())):
        assert rule["description"]
        assert f"| `{key}` | {shown_default(rule)} | {rule['description']}" in page


def test_the_schemas_defaults_are_the_packages():
    config = complete_config({}, ROOT)
    assert config["regression"].items() <= mm.regress.__kwdefaults__.items()
    assert config["binning"].items() <= mm.bin_particles.__kwdefaults__.items()


def test_the_paper_says_at_the_start_which_data_is_synthetic():
    jet_line, airfoil_line = describe(planned("paper.yaml")).splitlines()
    assert "2000 snapshots of 6840 points" in jet_line
    assert "SYNTHETIC" in airfoil_line
    assert "SYNTHETIC" not in jet_line


def test_a_sweep_varies_one_setting_at_a_time_and_names_each_folder_once():
    fits = dict(planned("sweep.yaml")["jet"].fits())
    # Each draw: 4 k by 2 methods, then at k = 16 2 more, 7 settings, 3 samples by 4 methods.
    assert len(fits) == 2 * (8 + 2 + 7 + 12)
    for folder, row in fits.items():
        assert vars(Sample.parse(folder.parent.name)).items() <= row.items()


def test_full_size_splits_into_chunks_that_cover_the_record():
    study = planned("paper.yaml", "airfoil.yaml", "full-size.yaml")
    edges = [[int(edge) for edge in chunk.split("-")] for chunk in study["airfoil"].chunks()]
    assert len(edges) > 10
    assert [start for start, _ in edges] + [16000] == [0] + [stop for _, stop in edges]
    full, demo = (
        demand("correlate_field", one, {"case": "airfoil", "field": "gridded"})
        for one in (study, planned())
    )
    assert full.threads > demo.threads
    assert full.minutes > demo.minutes
    assert full.mem_mb > 4 * 16000**2 / 1e6 > demo.mem_mb


def test_a_job_that_cannot_fit_is_refused_with_what_to_change():
    with pytest.raises(mm.InputError, match=r"needs about .* GB .* lower cases.jet.snapshots"):
        check_memory(planned(jet(snapshots=2_000_000)))
