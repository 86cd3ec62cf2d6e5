"""What tables, captions and remarks say of a result."""

import re
from dataclasses import replace

import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.exports.files.tables import amplitude_table, temporal_table
from meshless_modes.exports.plots.figures import figure_output
from meshless_modes.exports.plots.overview import plot_overview
from meshless_modes.exports.text.highlights import highlights
from meshless_modes.exports.text.inspection import describe
from meshless_modes.exports.text.remarks import finding, remarks, verdict
from meshless_modes.model.runs import end_to_end

SI = mm.Metadata("m", "s", "m/s")


def test_trust_is_in_the_table_and_the_captions(swirl, trusted, tmp_path):
    trusted(swirl([2, 1], SI)).save(tmp_path / "pod.h5")
    modes = mm.load(tmp_path / "pod.h5")
    table, captions = amplitude_table(modes), [mode.caption(SI) for mode in highlights(modes)]
    assert table["resolved"].tolist() == [True, True, True, False]
    assert (table["shape_error [deg]"][1], table["amplitude_error"][1]) == (12.3, 0.05)
    assert table["peak_frequency [Hz]"].tolist() == pytest.approx([2, 7, 7, np.nan], nan_ok=True)
    assert re.search(r"strongest at 2\.00 ± 0\.0\d Hz; fit ±2°, ±0\.4%$", captions[0])
    assert captions[3].endswith("of the energy; not resolved")
    assert remarks(modes)[0] == "The particles resolve the first 3 modes."


def test_the_sampling_error_stands_beside_the_fits(swirl, trusted):
    field = swirl([2, 1], SI)
    sampling = mm.pod(field, 4, check_convergence=True).sampling
    made_up = {"shape_errors": np.array([7.5, 30, 30, 80]), "amplitude_errors": np.full(4, 0.06)}
    sampling = replace(sampling, **made_up, n_independent=38.6, n_converged=1, mean_error=0.0123)
    modes = replace(trusted(field), sampling=sampling)
    table, captions = amplitude_table(modes), [mode.caption(SI) for mode in highlights(modes)]
    assert table["converged"].tolist() == [True, False, False, False]
    assert table["sampling_shape_error [deg]"][0] == 7.5
    assert captions[0].endswith("; fit ±2°, ±0.4%; sampling ±8°, ±6%")
    assert captions[1].endswith("; fit ±13°, ±5%; not converged")
    assert "worth about 39 independent snapshots, enough for the first mode" in verdict(modes)
    assert "0.02 m/s from sampling" in verdict(modes)


def test_a_peak_has_the_energy_of_its_whole_band(swirl):
    """The vortex is one POD mode. Between two bins, neither holds half of it."""
    field = swirl([2, 1], SI, np.arange(256) / 25.6)
    modes, share = mm.spod_towne(field, 32), mm.pod(field, 1).energy_shares[0]
    peak = amplitude_table(modes).query("peak == 1").iloc[0]
    assert peak["energy_share"] < share / 2
    assert peak["peak_energy_share"] == pytest.approx(share, rel=0.02)
    assert highlights(modes)[0].energy_share == peak["peak_energy_share"]
    assert abs(peak["peak_frequency [Hz]"] - 2) <= peak["peak_frequency_error [Hz]"] < 0.2


def test_a_dmd_says_what_it_chose_and_when_it_fails(swirl, tmp_path):
    field = swirl([2, 1], SI)
    assert remarks(mm.dmd(field, variant="auto"))[0].startswith("Optimised DMD of rank 4, chosen")
    with pytest.warns(UserWarning):
        poor = mm.dmd(field, 1)
    with figure_output(["svg"]):
        plot_overview(poor, "DMD", tmp_path / "dmd.png")
    assert "does not describe" in (tmp_path / "dmd.svg").read_text()


def test_a_wave_of_less_than_a_period_carries_its_doubt(swirl):
    with pytest.warns(UserWarning):
        modes = mm.dmd(swirl([2, 1], SI, np.arange(24) / 64), variant="optimised")
    table = amplitude_table(modes)
    assert table["periods"][0] == pytest.approx(2 * 23 / 64, abs=0.05)
    assert "period" in table["doubt"][0]
    assert highlights(modes)[0].caption(SI).endswith(table["doubt"][0])
    assert verdict(modes).startswith("in doubt")


def test_filled_frames_are_remarked_on(swirl):
    with pytest.warns(UserWarning):
        modes = mm.spod_towne(swirl([2, 1], SI, np.delete(np.arange(70), [9, 30]) / 32), 32)
    assert remarks(modes)[-1] == "2 missing frames filled in, 6 snapshots in no block."


def test_a_spectrum_without_a_peak_shows_its_strongest_bin(rng):
    noise = mm.Field.from_grid(np.arange(200), rng.random((9, 2)), rng.standard_normal((200, 9, 1)))
    with pytest.warns(UserWarning, match="independent"):
        modes = mm.spod_towne(noise)
    assert amplitude_table(modes).filter(like="peak").isna().all(axis=None)
    assert [mode.trust for mode in highlights(modes)] == [("no peak",)]
    assert remarks(modes)[1] == "No peak stands out of the spectrum."


def test_each_run_keeps_its_own_clock(swirl):
    times, runs = end_to_end({"a": np.arange(3) / 10, "b": np.arange(1, 3) / 10})
    table = temporal_table(mm.pod(swirl([2, 1], mm.Metadata(runs=runs), times)))
    assert table["run"].tolist() == [1, 1, 1, 2, 2]
    assert table["time"].tolist() == [0, 0.1, 0.2, 0.1, 0.2]


def test_the_finding_names_each_frequency_once_and_only_what_is_resolved(swirl, trusted):
    modes = trusted(swirl([2, 1], SI.with_reference(0.1, 2)))
    pattern = r"The leading 3 modes hold .*, mainly at 2\.00 ± .* \(St 0\.100\) and 7\.00 ± .*350\)"
    assert re.fullmatch(pattern, finding(modes))
    assert finding(replace(modes, n_resolved=1)).startswith("The leading mode holds")
    assert finding(replace(modes, n_resolved=0)) == ""


def test_lost_frames_are_told_in_their_own_runs_time(rng, tmp_path):
    for name, frames in (("a", range(8)), ("b", [0, 1, 2, 3, 6, 7])):
        rows = [[frame / 10, *rng.random(4)] for frame in frames for _ in range(30)]
        (tmp_path / name).mkdir()
        np.savetxt(tmp_path / name / "p.csv", rows, "%g", ",", header="t[s],x,y,u,v", comments="")
    particles = mm.read_particles([tmp_path / "a", tmp_path / "b"])
    text = describe(particles, mm.Box([0, 0], [1, 1]))
    assert "the first after t = 0.3" in text
    assert "missing in 1 gap: 0.3 to 0.6 in run" in text
