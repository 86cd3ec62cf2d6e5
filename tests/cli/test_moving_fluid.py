"""Free surfaces and moving bodies, from the command line."""

import json
from base64 import b64decode
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image, ImageSequence

import meshless_modes as mm
from meshless_modes.pipeline.examples import tank


def test_the_sloshing_tank(cli, monkeypatch):
    monkeypatch.setattr(tank, "SNAPSHOTS", 60)
    monkeypatch.setattr(tank, "PARTICLES", 400)
    assert "synthetic" in cli("example tank.csv --flow tank").stdout
    said = cli("decompose tank.csv --out out --regression kriging --modes 1 --animate 1").stdout

    table = pd.read_csv("out/pod.csv")
    assert table["synthetic"].all()
    assert table["peak_frequency [Hz]"][0] == pytest.approx(1.27, abs=0.03)
    # The water keeps its volume, so the rest of all that it ever reaches is empty.
    volume = mm.load("out/field.h5").domain.measure
    empty = json.loads(Path("out/summary.json").read_text())["occupancy"]["mean_empty"]
    assert empty == pytest.approx(1 - tank.LENGTH * tank.DEPTH / volume, abs=0.03)
    page = Path("out/index.html").read_text()
    assert "of the domain is empty at times" in said
    assert "of the domain is empty at times" in page[: page.index("What was read")]
    assert "each place is fluid" in page

    array = ElementTree.parse("out/pod.vti").find(".//DataArray[@Name='fluid_share']")
    shares = np.frombuffer(b64decode(array.text)[8:], "<f4")
    assert shares[:100].max() == pytest.approx(1)  # at the bottom
    assert 0.1 < np.mean((shares > 0.05) & (shares < 0.95)) < 0.3

    # The water is highest on the left after a quarter of a period, and on the right after three.
    with Image.open("out/pod.gif") as gif:
        frames = [np.asarray(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(gif)]
    left, right = (np.nonzero((np.abs(frames[at] - 140) < 3).all(-1))[1].mean() for at in (5, 15))
    assert left > right + 50  # where the grey air is, in pixels
