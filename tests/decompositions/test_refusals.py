from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import meshless_modes as mm

pytestmark = pytest.mark.filterwarnings("ignore:This DMD", "ignore:The snapshots")
ALL = ["pod", "mpod", "spod_sieber", "dmd", "spod_towne"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("pod", {"n_modes": 0}, "n_modes must be a whole number"),
        ("pod", {"n_modes": 0.9}, "n_modes must be a whole number"),
        ("pod", {"energy": 95}, "energy must be a share"),
        ("pod", {"n_spatial": -1}, "n_spatial must be a whole number"),
        ("pod", {"correlation": np.eye(3)}, r"shape \(40, 40\), not \(3, 3\)"),
        ("dmd", {"rank": 40}, "40 snapshots allow at most 39"),
        ("dmd", {"rank": 2.5}, "rank must be a whole number"),
        ("dmd", {"propagator": "exact"}, "one of least_squares, short"),
        ("dmd", {"variant": "exact"}, "one of standard, optimised, auto"),
        ("dmd", {"delays": -1}, "delays must be a whole number"),
        ("dmd", {"delays": 1, "variant": "optimised"}, "takes no delays"),
        ("dmd", {"propagator": "short", "variant": "auto"}, "belongs to the standard"),
        ("dmd", {"spatial_band": (2, 1)}, "low <= high"),
        ("spod_towne", {"block_size": 41}, "longer than the record of 40"),
        ("spod_towne", {"block_size": 1}, "at least 2"),
        ("spod_towne", {"overlap": 50}, "overlap must be a share"),
        ("spod_towne", {"window": "hanning"}, "one of hann, hamming, box"),
        ("spod_towne", {"window": [1, 1]}, "window must hold 8 weights"),
        ("spod_towne", {"tapers": "many"}, "tapers.* must be a whole number"),
        ("spod_towne", {"tapers": 39}, "need blocks of 41 snapshots, not of 40"),
        ("spod_towne", {"tapers": 3, "window": "box"}, "can only be slepian or sine"),
        ("spod_towne", {"tapers": "adaptive", "window": "slepian"}, "can only be sine"),
        ("spod_towne", {"correlation": "k.h5"}, "this field's K"),
        ("spod_sieber", {"filter_length": 41}, "only 40 snapshots"),
        ("spod_sieber", {"window": "fir"}, "needs a cutoff"),
        ("spod_sieber", {"cutoff": 1}, "the other windows take none"),
        ("spod_sieber", {"window": "fir", "cutoff": 11}, "Nyquist frequency 10"),
        ("spod_sieber", {"boundary": "wrap"}, "one of periodic, zero"),
        ("mpod", {"band_edges": [3, 2]}, "must rise"),
        ("mpod", {"band_edges": [0, 2]}, "above 0"),
        ("mpod", {"band_edges": [11]}, "Nyquist frequency 10"),
    ],
)
def test_bad_settings_are_named_before_any_work(grid, rng, monkeypatch, name, options, message):
    monkeypatch.setattr(mm.Field, "panels", lambda _: pytest.fail("the work began"))
    with pytest.raises(mm.InputError, match=message):
        getattr(mm, name)(grid.noise(rng, 40), **options)


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(("value", "message"), [(0, "zero everywhere"), (np.nan, "not finite")])
def test_a_field_without_usable_values_is_refused(grid, rng, n_t, name, value, message):
    with pytest.raises(mm.InputError, match=message):
        getattr(mm, name)(grid.field(value * grid.shapes(rng, n_t)))


@pytest.mark.parametrize("name", ALL)
def test_an_array_is_not_a_field(name):
    with pytest.raises(mm.InputError, match="needs a Field, not ndarray"):
        getattr(mm, name)(np.ones((4, 4)))


@pytest.mark.parametrize("name", ALL)
def test_work_that_cannot_fit_is_refused(grid, rng, monkeypatch, name):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=1000))
    with pytest.raises(mm.InputError, match="B of memory"):
        getattr(mm, name)(grid.noise(rng, 40))


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize("n_t", [2, 3, 9])
def test_defaults_work_on_the_shortest_records(grid, rng, name, n_t):
    modes = getattr(mm, name)(grid.noise(rng, n_t))
    assert modes.amplitudes.max() > 0
    assert np.isfinite(modes.spatial(grid.points)).all()


def test_more_modes_than_the_record_has_gives_all_of_them(grid, rng):
    assert len(mm.pod(grid.noise(rng, 9), 100, n_spatial=100)) == 9


def test_modes_that_are_not_there_are_named(grid, rng):
    modes = mm.pod(grid.noise(rng, 40), 5, n_spatial=2)
    assert len(modes.spatial(grid.points)) == 2
    with pytest.raises(mm.InputError, match=r"mode 3 was not kept, only those of \[0, 1\]"):
        modes.reconstruct(grid.points, [0, 3])
    for choice in (5, 1.5, "first", [[0]]):
        with pytest.raises(mm.InputError, match="there are 5, numbered from 0"):
            modes.spatial(grid.points, choice)
    with pytest.raises(mm.InputError, match="cannot choose snapshots 40"):
        modes.reconstruct(grid.points, snapshots=40)


def test_a_scalar_has_no_vorticity(grid, rng):
    modes = mm.pod(grid.field(grid.shapes(rng, 5)[..., :1]))
    with pytest.raises(mm.InputError, match="2D with 1 component"):
        modes.vorticity(grid.points)
