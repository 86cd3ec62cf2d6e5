import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from meshless_modes.study.baselines.__main__ import main
from meshless_modes.study.baselines.quantities import movement
from meshless_modes.study.figures.numbers import coarsened, save_numbers

HEADER = "case,synthetic,k,draw,noise,sampling,method,ridge,points_per_centre,points_per_function"
PSD = np.logspace(0, -4, 20)


def write_run(folder, ks=(1, 4), gain=1, error=0.1, verdict="holds", shade=0, name="fig05"):
    numbers = {f"jet/rbf/k{k}/psd": gain * PSD / k for k in ks}
    save_numbers(numbers | {"jet/gridded/psd": PSD}, folder / f"figures/{name}.npz")
    image = Image.new("RGB", (40 * len(ks), 30), "white")
    image.paste((shade,) * 3, (5, 5, 10, 10))
    image.save(folder / f"figures/{name}.png")
    (folder / f"figures/{name}.pdf").touch()
    rows = [f"jet,False,{k},0,0,random,rbf,0.01,1.5,40,{error * k}" for k in ks]
    (folder / "errors.csv").write_text("\n".join([f"{HEADER},spectral", *rows]))
    (folder / "claims.csv").write_text(f"claim,verdict\njet-gap,{verdict}")
    (folder / "claims.md").touch()
    return folder


def command(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    return result.exit_code, result.output


@pytest.fixture
def check(tmp_path):
    """Checks a run made with the given changes against the baseline of an unchanged one."""
    assert command("accept", write_run(tmp_path / "first"), tmp_path / "baseline")[0] == 0
    return lambda *flags, **changes: command(
        "check", write_run(tmp_path / "run", **changes), tmp_path / "baseline", *flags
    )


def test_round_off_passes(check):
    assert check(gain=1.0001, error=0.10001, shade=5)[0] == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gain": 1.05}, "fig05:\n  jet/rbf/k1/psd moved by 0.05"),
        ({"gain": np.nan}, "jet/rbf/k1/psd has other values that are not finite"),
        ({"shade": 200}, "of the image's pixels changed"),
        ({"error": 0.11}, "/spectral moved by 0.1 (tolerance 0.002), from 0.1 to 0.11"),
        ({"verdict": "does not hold"}, "jet-gap is now 'does not hold', and was 'holds'"),
        ({"ks": (4,)}, "jet/rbf/k1/psd is missing"),
        ({"ks": (1, 4, 8)}, "jet/rbf/k8/psd is new"),
        ({"name": "fig06"}, "missing from the run\nfig06:\n  the figure is new"),
    ],
)
def test_a_change_fails_and_is_named(check, change, message):
    status, output = check(**change)
    assert status == 1
    assert message in output


def test_the_difference_image_marks_the_change_and_goes_with_it(check, tmp_path):
    path = tmp_path / "run/differences/fig05.png"
    assert str(path) in check(shade=200)[1]
    red = np.argwhere((np.asarray(Image.open(path)) == (213, 32, 12)).all(axis=2))
    assert (red.min(axis=0).tolist(), red.max(axis=0).tolist()) == ([5, 165], [9, 169])
    check()
    assert not path.exists()


def test_a_subset_is_compared_where_it_overlaps(check):
    assert check("--subset", ks=(4, 8), verdict="not tested on the paper's data")[0] == 0
    assert check("--subset", ks=(4,), gain=1.05)[0] == 1
    assert check("--subset", ks=(4,), verdict="does not hold")[0] == 1
    assert "shares no case and k" in check("--subset", ks=(8,))[1]


def test_accepting_replaces_the_figures_and_nothing_else(check, tmp_path):
    baseline = tmp_path / "baseline"
    (baseline / "figures/notes.txt").touch()
    assert check(name="fig06", gain=2)[0] == 1
    command("accept", tmp_path / "run", baseline)
    assert command("check", tmp_path / "run", baseline)[0] == 0
    names = {path.name for path in (baseline / "figures").iterdir()}
    assert names == {"fig06.npz", "fig06.png", "fig06.pdf", "notes.txt"}


@pytest.mark.parametrize("file", ["figures/fig05.npz", "figures/fig05.png", "errors.csv"])
def test_a_damaged_baseline_is_named(check, tmp_path, file):
    (tmp_path / "baseline" / file).write_bytes(b"PK\x03\x04")
    status, output = check()
    assert status == 1
    assert file in output


def test_an_unfinished_run_leaves_the_baseline_alone(check, tmp_path):
    run = write_run(tmp_path / "unfinished", gain=2)
    (run / "claims.csv").unlink()
    assert "claims.csv: no such file" in command("accept", run, tmp_path / "baseline")[1]
    assert check()[0] == 0
    assert "holds no figures" in command("check", tmp_path / "run", tmp_path / "nowhere")[1]


def test_eigenvalues_are_a_set_in_which_the_damped_ones_may_wander():
    old = np.array([0.99j, -0.99j, 0.9, 0.2j, -0.2j])
    assert movement("eigenvalues", old[::-1] + np.array([0.05, 0.05, 0, 0, 0]), old) is None
    assert movement("eigenvalues", old * np.exp(0.02j), old)


def test_a_picture_may_round_either_way(rng):
    values = rng.uniform(-1, 1, 10_000)
    values[0] = 1
    assert movement("shape", coarsened(values * 1.00001), coarsened(values * 0.99999)) is None
    assert movement("shape", coarsened(values * 1.02), coarsened(values))
