"""Pairs of pulses, unlike quantities, and the checks together. All is synthetic."""

import numpy as np
import pandas as pd
import pytest

import flawed_records as records
import meshless_modes as mm
from meshless_modes.preparation.checks.quantities import are_named_unlike
from meshless_modes.preparation.checks.record import check_record


@pytest.mark.parametrize("seed", range(12))
def test_a_sound_record_comes_back_untouched(as_particles, checked, seed):
    rng = np.random.default_rng(seed)
    times, count = np.arange(rng.integers(2, 20)) / rng.choice([8, 50]), rng.choice([3, 40, 400])
    table = rng.choice([records.tracked, records.scattered])(
        records.Channel.drawn(rng), times, count, rng
    )
    table = records.noisy(table, ["u", "v"], rng.choice([0, 0.02, 0.3]), rng)
    table = records.noisy(table, ["x", "y"], rng.choice([0, 0.003]), rng)
    assert not checked(as_particles(table.round(rng.choice([3, 9]))))[1]


@pytest.mark.parametrize("numbering", ["on", "anew"])
def test_raw_pairs_become_one_snapshot_each(flow, checked, worst_error, rng, numbering):
    pairs = []
    for at in range(8):
        pair = records.tracked(flow, 0.3 * at + np.array([0, 0.002]), 100, rng, lifetime=np.inf)
        pairs.append(pair.assign(track=pair["track"] + 1000 * at * (numbering == "on")))
    particles = mm.read_particles(pd.concat(pairs).drop(columns=["u", "v"]))
    mended, found = checked(particles)
    assert found == {"raw_pairs": 8}
    np.testing.assert_allclose(mended.times, 0.3 * np.arange(8) + 0.001)
    assert mended.metadata.settings["two_pulse"]["separation"] == pytest.approx(0.002)
    assert worst_error(mended) < 1e-4  # of second order in the separation


@pytest.mark.parametrize(
    ("names", "unlike"),
    [
        *((one, False) for one in ["u v w", "Bx By", "a_0 a_1", "Ux Uy", "u_r u_theta"]),
        *((one, True) for one in ["T p", "u T", "density pressure", "T1 T2"]),
    ],
)
def test_names_tell_a_vector_from_unlike_quantities(names, unlike):
    assert are_named_unlike(mm.Metadata(components=tuple(names.split()))) == unlike


def test_units_outrank_names():
    assert not are_named_unlike(mm.Metadata(components=("east", "north"), value_unit="cm/s"))
    read = {"read": {"value_units": ["m/s", "K"]}}
    assert are_named_unlike(mm.Metadata(components=("u", "v"), settings=read))


def test_without_names_the_sizes_tell(tracks, as_particles, checked, rng):
    scalars = tracks.assign(u=300 + tracks["x"] ** 2, v=1e5 + 1e4 * np.sin(3 * tracks["y"]))
    assert checked(as_particles(scalars))[1] == {"unlike_quantities": 2}
    parallel = tracks.assign(v=rng.normal(0, 1e-4, len(tracks))).drop(columns="track")
    assert not checked(as_particles(parallel))[1]


def test_without_mending_the_numbers_stay_and_all_is_told(tracks, as_particles):
    tracks.loc[77, "u"] = -999.0
    particles = as_particles(pd.concat([tracks, tracks]))
    with pytest.warns(UserWarning, match="Nothing is changed, unless mend"):
        same = check_record(particles, mend=False)
    assert same.values is particles.values
    found = same.metadata.settings["checks"]
    assert {kind: (one["count"], one["mended"]) for kind, one in found.items()} == {
        "repeated_rows": (3000, False),
        "wild_values": (1, False),
    }


@pytest.mark.filterwarnings("ignore")
def test_white_noise_written_three_times_has_no_resolved_mode(as_particles, rng):
    table = records.scattered(lambda x, t: rng.normal(size=x.shape), np.arange(16.0), 100, rng)
    field = mm.regress(as_particles(pd.concat([table] * 3)), method="auto")
    assert mm.pod(field).n_resolved == 0


@pytest.mark.filterwarnings("ignore")
def test_a_quantity_is_fitted_beside_another_as_it_is_alone(as_particles, rng):
    def flow(points, time):
        x, y = points.T
        return np.c_[300 + np.sin(9 * x - time) * np.cos(7 * y), 1e5 + 3e3 * np.sin(x + y + time)]

    table = records.noisy(records.scattered(flow, np.arange(10.0), 120, rng), ["u"], 0.1, rng)
    both, alone = (
        mm.regress(
            as_particles(table, values, components=names), method="kriging", estimate_errors=True
        )
        for values, names in [("uv", ("T", "p")), ("u", ("T",))]
    )
    points = rng.uniform(0.05, 0.95, (200, 2))
    truth = np.array([flow(points, time)[:, 0] for time in both.times])
    errors = [np.std(one.evaluate(points, add_mean=True)[..., 0] - truth) for one in (both, alone)]
    assert errors[0] == pytest.approx(errors[1], rel=0.05)
    # The error of p is next to none, and each quantity makes half of the sum of squares.
    stated = [
        one.metadata.settings["regress"]["held_out_errors"]["kriging"] for one in (both, alone)
    ]
    assert stated[0] == pytest.approx(stated[1] / 2**0.5, rel=0.15)
