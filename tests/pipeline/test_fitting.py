"""The jobs of a study's `particles` case, on their own."""

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.fitting.methods import METHODS
from meshless_modes.fitting.options import Options
from meshless_modes.pipeline import fitting
from meshless_modes.pipeline.examples import wake
from meshless_modes.pipeline.recorded_warnings import warnings_of


@pytest.mark.parametrize(
    ("method", "n_snapshots"), [*((method, 40) for method in METHODS), ("snapshot", 3)]
)
def test_chunks_and_halves_join_to_the_whole_fit(method, n_snapshots, tmp_path, monkeypatch):
    """Of four chunks of three snapshots, one is empty."""
    monkeypatch.setattr(wake, "PARTICLES", 150)
    monkeypatch.setattr(wake, "SNAPSHOTS", n_snapshots)
    monkeypatch.chdir(tmp_path)
    wake.write_example("wake.csv")
    with pytest.warns(UserWarning, match="outside the domain"):
        screened = fitting.in_domain(mm.read_particles("wake.csv"), mm.Box([60, -50], [200, 50]))
    options = Options(method, estimate_errors=True)
    fitting.fit(screened, options, tmp_path / "a", "whole.h5")
    fitting.learn(screened, options, tmp_path / "b", "regression.h5", "particles.h5")

    learnt, whole = (mm.load("particles.h5"), mm.load("regression.h5")), mm.load("whole.h5")
    chunks = [fitting.fitted_chunk(*learnt, number, 4) for number in (1, 2, 3, 4)]
    joined = fitting.join(*learnt, chunks, [fitting.fitted_half(*learnt, half) for half in (0, 1)])
    np.testing.assert_array_equal(joined.coefficients[:], whole.coefficients)
    np.testing.assert_array_equal(joined.mean.coefficients, whole.mean.coefficients)
    np.testing.assert_array_equal(joined.halves.values, whole.halves.values)
    assert warnings_of(joined) == warnings_of(whole)
    assert "outside the domain" in warnings_of(whole)[0]
