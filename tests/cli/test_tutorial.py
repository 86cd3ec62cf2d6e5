"""The tutorial, as it is written: its Python and its command, against the simulation's truth."""

import json
import re
import shlex
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import meshless_modes as mm
from meshless_modes.cli.main import main
from meshless_modes.pipeline import fitting
from meshless_modes.pipeline.examples import cylinder

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")
FORCE_SCALE = 0.5 * 1000 * 0.02**2 * 0.005  # N/m


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def run(line):
    result = CliRunner().invoke(main, shlex.split(line.replace("\\\n", ""))[1:])
    assert result.exit_code == 0, result.output or result.exception


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tutorial")


@pytest.fixture(scope="module")
def simulation():
    return cylinder.simulate()


@pytest.fixture(scope="module")
def names(folder, simulation):
    """What the Python leaves behind."""
    example, domain, _ = blocks("sh")
    name, text = re.fullmatch(r"cat > (\S+) <<END\n(.*)END\n", domain, re.DOTALL).groups()
    (folder / name).write_text(text)
    names = {}
    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setattr(cylinder, "simulate", lambda: simulation)
        run(example)
        exec("\n".join(blocks("python")), names)
    return names


@pytest.fixture(scope="module")
def paper(folder, names):
    """What the command writes. It asks for the fit that the Python made, and is given that."""

    def same_fit(screened, options, _store):
        assert options.method == "kriging"
        assert screened.particles.counts.sum() == names["particles"].counts.sum()
        assert screened.domain.measure == names["view"].measure
        return names["field"]

    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setattr(fitting, "fit_screened", same_fit)
        run(blocks("sh")[-1])
    return folder / "paper"


@pytest.fixture(scope="module")
def flow(simulation):
    """Points in view, and the true velocity there in each snapshot.

    The fit's error is mostly in a thin layer at the wall, so it takes many points to measure.
    """
    points = cylinder.VIEW.random_points(8000, np.random.default_rng(0))
    times = cylinder.STEP * np.arange(cylinder.SNAPSHOTS)
    return points, np.stack([simulation[0](points, time) for time in times])


def misfit(found, true):
    return np.linalg.norm(found - true) / np.linalg.norm(true)


def test_the_simulation_has_the_well_known_drag_and_lift(simulation):
    drag, lift = simulation[1].T
    assert 1.30 < drag.mean() < 1.40
    assert 0.30 < lift.max() < 0.35


def test_the_mean_and_the_stresses_are_the_simulations(names, flow):
    points, true = flow
    swings = true - true.mean(axis=0)
    assert misfit(names["field"].mean.evaluate(points, 0), true.mean(axis=0)) < 0.02
    stresses = np.einsum("tpi,tpj->pij", swings, swings).reshape(-1, 4) / len(true)
    assert misfit(names["stresses"].evaluate(points, 0), stresses) < 0.05


def test_the_modes_are_the_simulations(names, flow):
    points, true = flow
    swings = (true - true.mean(axis=0)).reshape(len(true), -1)
    leading = np.linalg.svd(swings, full_matrices=False)[2][:4]
    found = names["modes"].spatial(points, slice(4)).reshape(4, -1)
    cosines = np.linalg.norm(found @ leading.T, axis=1) / np.linalg.norm(found, axis=1)
    assert names["modes"].n_resolved >= 4
    assert (np.degrees(np.arccos(cosines)) < 2 * names["modes"].shape_errors[:4]).all()


def test_the_wake_sheds_at_its_strouhal_number_and_is_all_coherent(names):
    assert names["peak"].frequency * 5 / 20 == pytest.approx(0.165, abs=0.005)
    energies = names["average"].metadata.settings["phase_average"]
    assert energies["random_energy"] < 0.01 * energies["coherent_energy"]


def test_drag_and_lift_are_the_simulations(names, simulation):
    drag, lift = simulation[1].T
    assert names["drag"].mean() == pytest.approx(drag.mean(), rel=0.03)
    assert misfit(names["lift"], lift) < 0.25


def test_the_command_writes_what_the_page_lists_and_agrees_with_the_python(paper, names):
    listed = re.findall(r"`([\w/]+\.(?:png|vti|csv|pvd))`", PAGE.split("| In `paper/`")[1])
    assert len(listed) > 10
    assert [name for name in listed if not (paper / name).is_file()] == []
    forces = pd.read_csv(paper / "pressure/force_obstacle_0.csv")
    np.testing.assert_allclose(forces["F_y [N/m]"] / FORCE_SCALE, names["lift"], atol=1e-4)
    assert mm.load(paper / "pod.h5").metadata.reference_time == 5 / 20

    summary = json.loads((paper / "summary.json").read_text())
    assert list(summary["derived"]) == ["stresses", "pressure", "phase_average"]
    assert summary["warnings"] == []
    page = (paper / "index.html").read_text()
    assert "--phase-average pod" in summary["command"]
    assert "--phase-average pod" in page
    assert 'href="pressure/force_obstacle_0.csv"' in page
