"""What the figures measure, against the closed forms of the waves in conftest.py."""

from importlib import import_module

import numpy as np
import pytest

from meshless_modes.decompositions.core.modes import Modes
from meshless_modes.study.baselines.quantities import differences
from meshless_modes.study.figures.catalogue import recipes
from meshless_modes.study.figures.flow import Flow
from meshless_modes.study.figures.matching import pair_of
from meshless_modes.study.figures.numbers import coarsened, load_numbers, save_numbers
from meshless_modes.support.errors import InputError


def measured(study, prefix):
    (recipe,) = [recipe for name, recipe in recipes(study).items() if name.startswith(prefix)]
    numbers = import_module(recipe.module).measure(Flow(study.cases[0]), **recipe.options)
    return {name.removeprefix("001/"): values for name, values in numbers.items()}


@pytest.mark.parametrize("factor", [None, 3.0])
def test_spectra_are_densities_on_the_axis_that_is_drawn(wave_study, factor):
    study, scale = wave_study(factor=factor), factor or 1
    mean_square = (2**2 + 1**2) / 2
    for figure, quantity, power, total, peak in [
        ("fig05", "psd", 1, mean_square, 0.25),
        ("fig07", "amplitudes", 2, mean_square, 0.25),
        ("fig08", "psd", 1, 1, 0.5),
    ]:
        numbers = measured(study, figure)
        frequency = numbers["gridded/frequency"]
        density = (numbers[f"gridded/{quantity}"] ** power).reshape(len(frequency), -1).sum(axis=1)
        assert density.sum() * frequency[0] == pytest.approx(total, rel=1e-5)
        assert frequency[density.argmax()] == pytest.approx(peak * scale)
    assert measured(study, "fig11")["rbf/k4/frequency"] == pytest.approx(0.5 * scale)


def test_each_method_gets_its_own_field(wave_study):
    numbers = measured(wave_study(), "fig06")
    assert numbers["gridded/amplitudes"] == pytest.approx([1, 1, 0.5, 0.5])
    assert numbers["binning/k0.5/amplitudes"] == pytest.approx([0.5, 0.5, 0.25, 0.25])
    errors = measured(wave_study(), "extra_towne")
    at_wave = errors["gridded/frequency"] == 0.25
    assert errors["rbf/k4/error"][at_wave] == pytest.approx(1 - 0.9**2)


def test_a_degenerate_pair_is_scored_by_its_plane_and_signs_are_matched(wave_study):
    numbers = measured(wave_study(), "fig09")
    assert numbers["gridded/component"] == 1
    for field in ("binning/k4", "rbf/k4"):
        assert numbers[f"{field}/angle"] == pytest.approx(0, abs=1e-3)
        assert np.vdot(numbers[f"{field}/shape"], numbers["gridded/shape"]) >= 0


def test_a_pair_is_the_nearer_neighbour_within_three_percent():
    assert pair_of(np.array([0.1944, 0.1850, 0.1826, 0.1765]), 2) == [2, 1]
    assert pair_of(np.array([3, 1.02, 1, 0.99]), 2) == [2, 3]
    assert pair_of(np.array([3, 2, 1]), 2) == [2]


@pytest.mark.parametrize("shape", [(16, 8), (16, 4, 5), (16,)])
def test_the_dmd_mode_is_the_wave_with_its_phase_matched(wave_study, shape):
    numbers = measured(wave_study(shape, 1) if len(shape) != 2 else wave_study(), "fig11")
    picture = numbers["gridded/shape"]
    assert picture.shape == ((*shape, 2)[1], 16)
    assert np.abs(np.fft.rfft(picture)) == pytest.approx(
        np.tile(8 * np.eye(9)[2], (len(picture), 1)), abs=0.05
    )
    assert numbers["rbf/k4/shape"] == pytest.approx(picture, abs=0.01)


def test_the_papers_figure_shows_only_its_methods_at_its_settings(wave_study):
    numbers = measured(wave_study(), "fig03")
    assert len(numbers) == 2 * 2 * 2
    settings = "ridge=0.01,points_per_centre=1.5,points_per_function=40"
    name = f"rbf/k4/draw=1,noise=0,sampling=random,{settings}/spectral"
    assert numbers[name] == pytest.approx(0.04 * 2 * 1.1)


@pytest.mark.parametrize("figure", ["fig04", "fig09", "fig10", "fig11", "extra_mpod"])
def test_a_quantity_does_not_depend_on_the_other_k(wave_study, figure):
    whole, part = (measured(wave_study(**other), figure) for other in ({}, {"k": (4,)}))
    assert part.keys() < whole.keys()
    assert all(np.array_equal(part[name], whole[name]) for name in part)


def test_extras_appear_only_with_their_sweeps(plan_study, wave_study):
    assert {"fig01_001", "extra_settings", "extra_pooled"} <= recipes(wave_study()).keys()
    names = list(recipes(plan_study({"run": ["airfoil"]})))
    assert [name[:5] for name in names[:10]] == [f"fig{number:02}" for number in range(2, 12)]
    assert not {"extra_settings", "extra_pooled"} & set(names)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e9])
def test_pictures_keep_their_precision_in_any_unit(rng, scale):
    values = scale * rng.normal(size=1000)
    assert np.abs(coarsened(values) - values).max() <= np.abs(values).max() / 2**9


def test_numbers_never_hold_a_pickle(tmp_path):
    pickled = {"a": np.array([{}], object)}
    with pytest.raises(ValueError, match="allow_pickle"):
        save_numbers(pickled, tmp_path / "a.npz")
    np.savez(tmp_path / "a.npz", **pickled)
    with pytest.raises(InputError, match=r"a\.npz"):
        load_numbers(tmp_path / "a.npz")


def test_a_pair_turned_by_round_off_gives_the_same_numbers(wave_study):
    study = wave_study(k=(2,))
    before, path = measured(study, "extra_sieber"), study.cases[0].fitted(2, "rbf") / "sieber.h5"
    modes = Modes.load(path)
    modes.temporal[:, 2:4] = modes.temporal[:, 2:4] @ np.array([[0.6, 0.8], [-0.8, 0.6]])
    modes.amplitudes[2:4] *= [1.2, 0.75]
    modes.save(path)
    assert not list(differences(measured(study, "extra_sieber"), before, subset=False))
