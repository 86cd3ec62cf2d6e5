import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageSequence

import meshless_modes as mm
from meshless_modes.cli.main import main
from meshless_modes.pipeline.examples import wake

PAGE = (Path(__file__).parents[2] / "docs" / "own-data.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Where the tutorial's commands have run, in a real shell."""
    folder = tmp_path_factory.mktemp("my data")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["sh", "-ec", "".join(blocks("sh"))],
        cwd=folder,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return folder


def test_the_report_is_the_one_shown(folder):
    assert (folder / "look/data.txt").read_text() == blocks("text")[0]


def test_the_page_lists_every_option():
    for command in ("decompose", "inspect"):
        for option in main.commands[command].params:
            assert option.name in ("sources", "help_all") or f"`{option.opts[0]}" in PAGE


def test_each_method_finds_the_known_frequencies(folder):
    pod, dmd, towne = (pd.read_csv(folder / f"modes/{n}.csv") for n in ("pod", "dmd", "towne"))
    assert pod["peak_frequency [Hz]"][:4].tolist() == pytest.approx([2.5, 2.5, 4, 4])
    assert dmd["frequency [Hz]"].tolist() == pytest.approx([2.5, -2.5, 4, -4], abs=0.01)
    peaks = towne.dropna(subset="peak").sort_values("peak")[:2]
    assert peaks["frequency [Hz]"].tolist() == pytest.approx([2.5, 4])
    lower, density, upper = (
        peaks[f"{n} [(mm/s)^2/Hz]"] for n in ("lower_95", "density", "upper_95")
    )
    assert ((lower < density) & (density < upper)).all()
    assert all(table["synthetic"].all() for table in (pod, dmd, towne))


def test_four_modes_and_the_mean_give_the_true_flow(folder, rng):
    modes, points = mm.load(folder / "modes/pod.h5"), wake.CHANNEL.random_points(2000, rng)
    true = np.stack([wake.velocity(points, time) for time in modes.times[::7]])
    found = modes.reconstruct(points, slice(4), slice(None, None, 7))
    assert np.linalg.norm(found - true) < 0.2 * np.linalg.norm(true - true.mean(axis=0))
    assert 0.04 < json.loads((folder / "modes/summary.json").read_text())["held_out_error"] < 0.3


def test_the_last_run_obeys_its_options(folder):
    modes = mm.load(folder / "exact/pod.h5")
    assert (len(modes), len(modes.times)) == (4, 100)
    assert modes.shapes.space.domain.obstacles[0].radius == 12
    assert "outliers of 60000 tested" in (folder / "exact/data.txt").read_text()

    with Image.open(folder / "exact/pod.gif") as gif:
        frames = [np.asarray(frame.convert("L"), float) for frame in ImageSequence.Iterator(gif)]
    # The first wave has a period of 20 snapshots.
    half, whole = (np.abs(frames[lag] - frames[0]).mean() for lag in (10, 20))
    assert half > 3 * whole
