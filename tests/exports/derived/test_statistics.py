from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import meshless_modes as mm
from meshless_modes.exports.derived.azimuthal import write_azimuthal
from meshless_modes.exports.derived.comparison import write_comparison, write_extended
from meshless_modes.exports.derived.phases import write_phase_average
from meshless_modes.exports.derived.stresses import write_stresses
from meshless_modes.exports.page.sections import write_sections
from meshless_modes.model.splines import SplineSpace

UNITS = mm.Metadata("mm", "s", "mm/s")


@pytest.fixture(scope="module")
def field(swirl):
    return swirl([2, 1], UNITS)


def written(sections, folder):
    """The one section, once it is known that it can be stored and that its files exist."""
    (section,) = sections
    write_sections(folder / "sections.json", sections)
    for file in (*section.figures, *section.downloads):
        assert (folder / file.path).stat().st_size
    return section


def test_the_stresses_say_what_was_restored(field, tmp_path):
    stresses = mm.reynolds_stresses(field)
    energy = field.mean_squares().mean() / 2
    record = stresses.metadata.settings["reynolds_stresses"]
    record |= {"restored": True, "field_energy": 0.9 * energy, "energy_error": 0.0095 * energy}
    record |= {"noise_from": "tracks", "noise_energy": 0.2 * energy, "lasting_noise_energy": 0}
    section = written(write_stresses(stresses, tmp_path), tmp_path)
    assert f"energy is {energy:.3g} (mm/s)^2, with what the fit misses" in section.verdict
    text = " ".join(section.sentences)
    assert "hold 90% of the energy" in text and "standard error of 1% " in text
    assert "Noise of 20% of the energy was taken off. It was measured along the tracks" in text


def test_a_phase_average_gives_its_split_and_its_phases(field, tmp_path):
    average = mm.phase_average(field, frequency=2, n_phases=4)
    section = written(write_phase_average(average, tmp_path), tmp_path)
    assert "a fixed frequency, 2 Hz" in section.sentences[0]
    assert [row[0] for row in section.tables[0].rows] == ["mean", "coherent", "random"]
    assert float(section.tables[0].rows[0][1]) == pytest.approx(0.5, abs=0.002)
    assert pd.read_csv(tmp_path / "phases.csv")["phase [deg]"][:3].tolist() == [0, 22.5, 45]


def test_a_stronger_run_has_the_same_modes(field, tmp_path):
    modes, other = mm.pod(field, 3), replace(field, coefficients=2 * field.coefficients)
    written(write_comparison(modes, other, tmp_path), tmp_path)
    table = pd.read_csv(tmp_path / "comparison.csv")
    assert table["share_of_other_run"].tolist() == pytest.approx(np.cumsum(modes.energy_shares))
    assert table["largest_angle [deg]"].max() < 1e-3
    first = pd.read_csv(tmp_path / "projection.csv")["mode_1"].to_numpy()
    assert first == pytest.approx(2 * modes.amplitudes[0] * modes.temporal[:, 0])


@pytest.mark.parametrize("is_probe", [True, False])
def test_only_extended_modes_beyond_chance_are_claimed(field, is_probe, rng, tmp_path):
    modes = mm.pod(field, 3)
    values = modes.temporal[:, :1, None] + 0.3 * rng.normal(size=(64, 121, 1))
    other = values[:, 0] if is_probe else mm.Field(field.times, values, field.space)
    section = written(write_extended(modes.extended(other), tmp_path), tmp_path)
    assert section.summary["modes"] == [1]
    assert section.summary["share_beyond_chance"] == pytest.approx(1 / 1.09, abs=0.06)


def test_azimuthal_modes_name_the_strongest_wavenumber(tmp_path):
    pipe, times = mm.Cylinder([0, 0, 0], [3, 0, 0], 1), np.arange(32) / 8
    space = SplineSpace.on(tuple(np.linspace(*pipe.bounds, 6).T), pipe)
    x, y, z = space.nodes.T
    values = ((y - 1j * z) * np.exp(1j * (2 * np.pi * times[:, None] - x))).real[..., None]
    field = mm.Field(times, values, space, metadata=mm.Metadata(time_unit="s", synthetic=True))
    pods, spods = (
        mm.azimuthal_modes(field, None, [0, 1], spectral=one, block_size=16)
        for one in (False, True)
    )
    section = written(write_azimuthal(pods, tmp_path, spods), tmp_path)
    assert section.verdict.startswith("m = 1 holds the most energy, 100%")
    table = pd.read_csv(tmp_path / "spod.csv")
    assert table.loc[table["energy_share"].idxmax(), ["m", "frequency [Hz]"]].tolist() == [1, 1]
