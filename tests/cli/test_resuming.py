"""A run that works from disk and is interrupted gives what one in memory does."""

from pathlib import Path

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.cli import analysis
from meshless_modes.fitting.regression import Regression
from meshless_modes.readers import read
from meshless_modes.support import checkpoints

METHODS = ("pod", "dmd", "towne", "sieber", "mpod")
LINE = "decompose dye.csv --columns values=T --regression kriging --dmd --towne --sieber --mpod"


def test_every_decomposition_goes_on_from_the_disk(cli, dye, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    dye([*range(20), *range(21, 48)])
    monkeypatch.setattr(analysis, "write_results", lambda *_: None)
    monkeypatch.setattr(analysis, "write_page", lambda *_, **__: None)
    cli(f"{LINE} --out whole")
    monkeypatch.setattr(checkpoints, "LAZY_BYTES", 0)
    monkeypatch.setattr(checkpoints, "KEPT_BYTES", 0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(analysis, "write_mean", stop)
        assert "same command to go on" in cli(f"{LINE} --out out", 130).stderr
    assert [path.name for path in Path("out").iterdir()] == [".unfinished"]

    monkeypatch.setattr(read, "gather", stop)
    monkeypatch.setattr(Regression, "learn", stop)
    cli(f"{LINE} --out out")
    assert not Path("out/.unfinished").exists()
    for name in METHODS:
        ours, whole = (mm.load(f"{folder}/{name}.h5").amplitudes for folder in ("out", "whole"))
        np.testing.assert_allclose(ours.max(), whole.max(), rtol=1e-4, err_msg=name)
