import shlex

import numpy as np
import pytest
from click.testing import CliRunner

from meshless_modes.cli.main import main
from meshless_modes.exports.files import bundle
from meshless_modes.exports.plots import figures
from meshless_modes.pipeline import report


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command line in an empty folder. Any uncaught exception fails the test."""
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def no_pictures(monkeypatch):
    """Drawing is most of a small run, so a test that looks at no picture leaves it out."""
    drawing = [(bundle, name) for name in vars(bundle) if name.startswith("plot_")]
    drawing += [(figures.Layout, "figure"), (figures, "save_figure"), (report, "write_page")]
    for owner, name in drawing:
        monkeypatch.setattr(owner, name, lambda *_, **__: None)


@pytest.fixture
def write_table(tmp_path):
    def write(name, header, snapshots):
        rows = np.concatenate(snapshots)
        np.savetxt(tmp_path / name, rows, "%.8g", ",", header=f"# synthetic\n{header}", comments="")

    return write


@pytest.fixture
def dye(write_table, rng):
    """dye.csv: the scalar 20 + sin(pi x) cos(2 pi frame / 8), in 32 frames with no clock."""

    def write(frames=range(32), count=150):
        snapshots = []
        for frame in frames:
            x, y = rng.random((2, count))
            value = 20 + np.sin(np.pi * x) * np.cos(2 * np.pi * frame / 8)
            snapshots.append(np.column_stack([np.full(count, frame), x, y, value]))
        write_table("dye.csv", "frame,x[m],y[m],T[K]", snapshots)

    write()
    return write
