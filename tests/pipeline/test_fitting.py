"""The jobs of a study's `particles` case, on their own."""

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.fitting.methods import METHODS
from meshless_modes.fitting.navier_stokes import training
from meshless_modes.fitting.options import Options
from meshless_modes.pipeline import fitting
from meshless_modes.pipeline.examples import tank, wake
from meshless_modes.pipeline.recorded_warnings import warnings_of

PARTS = {wake: mm.Box([60, -50], [200, 50]), tank: mm.Box([0, -100], [400, 40])}


@pytest.mark.parametrize(
    ("method", "flow", "n_snapshots"),
    [*((method, wake, 40) for method in METHODS), ("snapshot", wake, 3), ("snapshot", tank, 30)],
)
def test_chunks_join_to_the_whole_fit(method, flow, n_snapshots, tmp_path, monkeypatch):
    """Of four chunks of three snapshots, one is empty."""
    monkeypatch.setattr(flow, "PARTICLES", 400 if flow is tank else 150)
    monkeypatch.setattr(flow, "SNAPSHOTS", n_snapshots)
    monkeypatch.setattr(training, "MOST_WINDOWS", 1)
    monkeypatch.chdir(tmp_path)
    flow.write_example("flow.csv")
    with pytest.warns(UserWarning, match="outside the domain"):
        screened = fitting.in_domain(mm.read_particles("flow.csv"), PARTS[flow])
    options = Options(method, estimate_errors=True, occupancy=True)
    fitting.fit(screened, options, tmp_path / "a", "whole.h5")

    fitting.learn(screened, options, tmp_path / "b", "regression.h5", "particles.h5")
    learnt = mm.load("particles.h5"), mm.load("regression.h5")
    chunks = [fitting.fitted_chunk(*learnt, number, 4) for number in (1, 2, 3, 4)]
    halves = [fitting.fitted_half(*learnt, half) for half in (0, 1)]
    fitting.join(*learnt, chunks, halves, tmp_path / "c", "joined.h5")

    joined, whole = mm.load("joined.h5"), mm.load("whole.h5")
    assert (joined.occupancy is not None) == (flow is tank)
    np.testing.assert_array_equal(joined.coefficients, whole.coefficients)
    np.testing.assert_array_equal(joined.mean.coefficients, whole.mean.coefficients)
    np.testing.assert_array_equal(joined.halves.values, whole.halves.values)
    assert warnings_of(joined) == warnings_of(whole)
    assert "outside the domain" in warnings_of(whole)[0]
