"""A whole sweep, against a flow whose modes are known."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import meshless_modes as mm
from meshless_modes.exports.derived.sweep import write_sweep
from meshless_modes.model.runs import Run
from meshless_modes.pipeline.examples import tank
from meshless_modes.pipeline.sweep.thinning import SplitRecord
from meshless_modes.preparation.screening import screen


@pytest.fixture(scope="module")
def swept(tracks, box):
    with pytest.warns(UserWarning, match=r"lacks 4 of its fits at k = 100 .* needs at least 10"):
        return mm.sweep(tracks, box, k=[100, 1, 12], method="snapshot", settings={"ridge": [30]})


def plain_sweep(particles, domain, **options):
    return mm.sweep(particles, domain, k=[2], draws=1, method="snapshot", **options)


def test_each_k_and_draw_is_crossed_with_each_fit(swept):
    rows = swept.table[["k", "draw", "ridge"]].to_numpy().tolist()
    samples = [(1, 0), (12, 0), (12, 1), (100, 0), (100, 1)]
    assert rows == [[*sample, ridge] for sample in samples for ridge in (0.01, 30)]
    assert swept.table["held_out_error"].isna().tolist() == [False] * 6 + [True] * 4


def test_the_scores_are_those_of_a_plain_fit_against_the_closed_form(swept, tracks, box):
    record = SplitRecord(screen(tracks, box), 0)
    row = swept.table.query("k == 12 and draw == 1 and ridge == 0.01").iloc[0]
    field, held = mm.regress(record.thinned(12, 1), box), tracks.where(record.held)
    fits = [field.evaluate(x, at, add_mean=True) for at, x in enumerate(held.positions)]
    error = np.linalg.norm(np.vstack(fits) - held.values.rows)
    assert row.held_out_error == pytest.approx(error / np.linalg.norm(held.values.rows - 3), 0.02)

    points = box.random_points(20_000, np.random.default_rng(1))
    modes = mm.pod(field, 4)
    for at, shape in enumerate(modes.spatial(points)[..., 0]):
        wavenumber, amplitude = [(1, 0.5), (2, 0.25)][at // 2]
        phases = 2 * np.pi * wavenumber * points[:, 0]
        rest = np.linalg.lstsq(np.c_[np.cos(phases), np.sin(phases)], shape)[1][0]
        angle = np.degrees(np.arcsin(np.sqrt(rest / (shape @ shape))))
        # By the triangle inequality, and for the two sets of random points.
        slack = 2 * swept.modes.shape_errors[at] + 0.05 * angle
        assert row[f"angle{at + 1}"] == pytest.approx(angle, abs=slack)
        ratio = modes.amplitudes[at] / amplitude
        assert row[f"sigma{at + 1}_ratio"] == pytest.approx(ratio, rel=0.05)


def test_a_mode_of_the_right_shape_and_the_wrong_size_is_not_resolved(swept):
    plain, damped = (swept.table.iloc[at] for at in (0, 1))
    assert plain.modes_resolved == swept.n_compared == 4
    assert damped.angle1 < 20
    assert damped.sigma1_ratio < 0.75
    assert damped.modes_resolved == 0


def with_counts(sweep, *counts):
    """As if its plain fits had resolved so many modes: at k = 1, and in each draw at k = 12."""
    table = sweep.table.query("ridge == 0.01")
    return replace(sweep, table=table.assign(modes_resolved=pd.array([*counts, None, None])))


@pytest.mark.parametrize(
    ("counts", "verdict"),
    [
        ((4, 4, 4), r"2\d particles .*k = 12, .* first 4 modes, and no fit was made with fewer"),
        ((4, 4, 2), r"270 particles .*k = 1, .* first 4 modes, and 2\d do not"),
        ((1, 4, 4), r"k = 12, .* resolve the first mode, .* whole record's 300 resolve 4$"),
        ((0, 4, 4), "300 particles a snapshot resolve the first 4 modes, and no thinned fit"),
    ],
)
def test_the_answer_holds_in_every_draw_and_with_more_particles(swept, counts, verdict):
    assert re.search(verdict, with_counts(swept, *counts).verdict)


def test_the_table_and_the_page_say_what_is_missing_and_what_the_reference_is(swept, tmp_path):
    section = write_sweep(swept, tmp_path)
    table = pd.read_csv(tmp_path / "errors.csv")
    np.testing.assert_allclose(table["angle1"], swept.table["angle1"], rtol=1e-4)
    assert table["note"].iloc[-1].endswith("needs at least 10")
    assert (tmp_path / section.figures[0].path).is_file()
    assert "k = 100" in section.warnings[0]
    assert "themselves a fit" in " ".join(section.sentences)
    assert [row[3] == "not fitted" for row in section.tables[0].rows] == [False] * 4 + [True] * 2
    assert swept.remarks == []


def test_noise_alone_and_no_fit_at_all_give_no_answer(tracks, box, rng, tmp_path):
    noise = tracks.with_values(rng.normal(size=tracks.values.rows.shape))
    with pytest.warns(UserWarning, match="no better than the mean|the sweep lacks"):
        swept = mm.sweep(noise, box, k=[1000], draws=1, method="snapshot")
    assert "resolve no mode" in swept.verdict
    swept.write(tmp_path / "new")
    assert (tmp_path / "new/sweep.png").is_file()


def test_outliers_do_not_count_and_runs_without_tracks_are_said(tracks, box, rng):
    wild = 10 * (rng.random(tracks.values.rows.shape) < 0.03)
    runs = Run("a", 0, 0), Run("b", tracks.times[20], 0)
    flawed = replace(tracks, track_ids=None, metadata=mm.Metadata(runs=runs))
    swept = plain_sweep(flawed.with_values(tracks.values.rows + wild), box, drop_ghosts=True)
    # Their mean square is 3 and the waves' 0.625, so with them it would be above 0.9.
    assert swept.table["held_out_error"].item() < 0.9 / 2
    for remark, words in zip(swept.remarks, ["no tracks", "2 runs", "outliers"], strict=True):
        assert words in remark


@pytest.mark.filterwarnings("ignore:c and T are unlike")
def test_unlike_quantities_count_alike_and_their_weights_hide_no_loss(tracks, box):
    values = np.hstack([tracks.values.rows, 1000 * tracks.values.rows])
    metadata = mm.Metadata(components=("c", "T"))
    both = replace(tracks.with_values(values), metadata=metadata)
    one, two = (plain_sweep(record, box, ridge=3).table for record in (tracks, both))
    scores = ["held_out_error", "angle1", "sigma1_ratio", "sigma3_ratio"]
    np.testing.assert_allclose(two[scores], one[scores], rtol=1e-3)
    assert one["sigma1_ratio"].item() != pytest.approx(1, abs=2e-3)


def test_a_fit_too_sparse_to_follow_a_moving_fluid_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(tank, "SNAPSHOTS", 20)
    monkeypatch.setattr(tank, "PARTICLES", 600)
    tank.write_example(tmp_path / "tank.csv")
    particles = mm.read_particles(tmp_path / "tank.csv")
    swept = mm.sweep(particles, k=[1, 20], draws=1, method="snapshot", occupancy=True)
    dense, sparse = swept.table.itertuples()
    assert dense.modes_resolved >= 1
    assert "does not follow" not in dense.note
    assert "does not follow the moving fluid" in sparse.note
    assert swept.remarks[0].startswith("The fluid moves")
    assert swept.remarks[1].startswith("In 1 of the 2 fits, the first at k = 20,")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": [0.5]}, "k must be 1 or more, not 0.5"),
        ({"k": []}, "at least one k"),
        ({"k": 4}, "k must be a list of the values to try, not 4"),
        ({"draws": 0}, "draws must be a whole number"),
        ({"method": []}, "at least one method"),
        ({"method": ["auto", "krigging"]}, "not 'krigging'"),
        ({"settings": {"solver": ["cg"]}}, "a setting to sweep must be one of ridge"),
        ({"settings": {"ridge": [-1]}}, "ridge must be a positive number"),
    ],
)
def test_a_mistake_is_named_before_any_fit(arguments, message):
    with pytest.raises(mm.InputError, match=message):
        mm.sweep(None, **arguments)
