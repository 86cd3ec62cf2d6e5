"""A fit from disk, in pieces and with interruptions, is the fit in memory. All is synthetic."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import meshless_modes as mm
from meshless_modes.fitting import cleaning
from meshless_modes.fitting.kriging.neighbourhoods import Neighbourhoods
from meshless_modes.fitting.regression import Regression
from meshless_modes.support import checkpoints

SQUARE = mm.Box([0, 0], [1, 1])


@pytest.fixture(scope="module")
def tracks(tmp_path_factory):
    """Noisy positions in a rotation that speeds up and slows down, a few of them far off."""
    random = np.random.default_rng(0)
    frame, track = (grid.ravel() for grid in np.meshgrid(range(48), range(150)))
    start = random.uniform(-0.5, 0.5, (150, 2)) @ [1, 1j]
    turned = start[track] * np.exp(1j * (0.03 * frame + 0.1 * np.sin(frame / 3)))
    noise = 0.001 * random.normal(size=(2, len(frame))) * np.where(track % 30, 1, 30)
    x, y = np.array([turned.real, turned.imag]) + 0.5 + noise
    path = tmp_path_factory.mktemp("tracks") / "particles.h5"
    found = mm.read_particles(pd.DataFrame({"x": x, "y": y, "frame": frame, "track": track}), 1)
    found.where(SQUARE.contains(found.positions.rows)).save(path)
    return path


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(checkpoints, "PIECE_BYTES", 1)
    monkeypatch.setattr(checkpoints, "LAZY_BYTES", 0)
    monkeypatch.setattr(cleaning, "WINDOW_ROWS", 100)


def fit(particles, method, **options):
    wanted = {"drop_ghosts": True, "smooth_tracks": True, "estimate_errors": True}
    return mm.regress(particles, SQUARE, method=method, **wanted, **options)


def assert_same(ours, theirs):
    """The time mean is summed in another order, and kriging is in float32."""
    same = partial(
        np.testing.assert_allclose, rtol=0, atol=1e-6 * abs(theirs.coefficients[:]).max()
    )
    same(ours.coefficients[:], theirs.coefficients[:])
    same(ours.halves.values[:], theirs.halves.values[:])
    same(ours.mean.coefficients[:], theirs.mean.coefficients[:])
    for key in ("ghosts", "smoothing", "held_out_errors"):
        assert ours.metadata.settings["regress"][key] == theirs.metadata.settings["regress"][key]


@pytest.mark.parametrize("method", ["snapshot", "kriging"])
def test_a_fit_on_disk_is_the_one_in_memory(tracks, method, tmp_path, request, monkeypatch):
    whole = fit(mm.load(tracks), method)
    settings = whole.metadata.settings["regress"]
    assert settings["ghosts"]["dropped"] > 0 < settings["smoothing"]["smoothed"]
    request.getfixturevalue("small_pieces")
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    stored = fit(mm.load(tracks, lazy=True), method, store=tmp_path)
    assert not isinstance(stored.coefficients, np.ndarray)
    assert_same(stored, whole)
    ours, theirs = (mm.pod(field, 1) for field in (stored, whole))
    np.testing.assert_allclose(ours.shape_errors, theirs.shape_errors, rtol=1e-3)
    assert {path.name for path in tmp_path.rglob("*.*")} == {"field.h5", "made-from.json"}


def test_a_pooled_prior_survives_its_file(sampled, waves, tmp_path):
    particles = sampled(SQUARE, waves, np.arange(96), 30)
    whole, stored = (
        mm.regress(particles, SQUARE, method="pooled", store=where) for where in (None, tmp_path)
    )
    assert "fallback" not in whole.metadata.settings["regress"]
    np.testing.assert_allclose(stored.coefficients, whole.coefficients, rtol=0, atol=1e-9)


@pytest.mark.usefixtures("small_pieces")
def test_an_interrupted_fit_goes_on_only_for_the_same_input(tracks, tmp_path, monkeypatch):
    particles, around, learn = mm.load(tracks), Neighbourhoods.around, Regression.learn
    whole, fitted, learnt, stops = fit(particles, "kriging"), [], [], {30}

    def watched(centres, particles, snapshot, lag, hidden=None):
        if learnt and learnt[-1]:
            if snapshot in stops:
                raise KeyboardInterrupt
            fitted.append(snapshot)
        return around(centres, particles, snapshot, lag, hidden)

    def counted(*arguments):
        learnt.append(None)
        learnt[-1] = learn(*arguments)
        return learnt[-1]

    monkeypatch.setattr(Neighbourhoods, "around", watched)
    monkeypatch.setattr(Regression, "learn", counted)
    for folder in ("same", "changed"):
        with pytest.raises(KeyboardInterrupt):
            fit(particles, "kriging", store=tmp_path / folder)
    stops.clear()
    fitted.clear()
    assert_same(fit(particles, "kriging", store=tmp_path / "same"), whole)
    assert (len(learnt), sorted(fitted[:10])[0], len(fitted)) == (2, 30, 18 + 2 * 48)

    particles.values.rows[5, 0] += 1e-9
    fit(particles, "kriging", store=tmp_path / "changed")
    assert len(learnt) == 3
