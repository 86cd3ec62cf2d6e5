"""A run that works from disk and is interrupted gives what one in memory does."""

import json
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest

from meshless_modes.fitting.regression import Regression
from meshless_modes.pipeline import run
from meshless_modes.pipeline.decompositions import DECOMPOSITIONS
from meshless_modes.readers import read
from meshless_modes.support import checkpoints

LINE = "decompose dye.csv --columns values=T --regression kriging --dmd --towne --sieber --mpod"


def arrays_in(path):
    """Every array of numbers in a stored file, by its place."""
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        datasets = [file[name] for name in names if isinstance(file[name], h5py.Dataset)]
        return {one.name: one[()] for one in datasets if one.dtype.kind in "biufc"}


def test_a_resumed_run_gives_the_same_results_and_warnings(cli, dye, no_pictures, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    def learn_and_warn(*arguments, learn=Regression.learn):
        warnings.warn("raised while learning", stacklevel=1)
        return learn(*arguments)

    dye([*range(20), *range(21, 48)])
    monkeypatch.setattr(Regression, "learn", learn_and_warn)
    cli(f"{LINE} --out whole")
    monkeypatch.setattr(checkpoints, "LAZY_BYTES", 0)
    monkeypatch.setattr(checkpoints, "KEPT_BYTES", 0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "write_statistics", stop)
        assert "same command to go on" in cli(f"{LINE} --out out", 130).stderr
    assert [path.name for path in Path("out").iterdir()] == [".unfinished"]

    monkeypatch.setattr(read, "gather", stop)
    monkeypatch.setattr(Regression, "learn", stop)
    assert "Warning: raised while learning" in cli(f"{LINE} --out out").stderr
    assert not Path("out/.unfinished").exists()
    for name in ("field", *DECOMPOSITIONS):
        np.testing.assert_equal(arrays_in(f"out/{name}.h5"), arrays_in(f"whole/{name}.h5"))
    ours, whole = (json.loads(Path(one, "summary.json").read_text()) for one in ("out", "whole"))
    assert ours == whole | {"command": f"meshless-modes {LINE} --out out"}
    assert "raised while learning" in ours["warnings"]
