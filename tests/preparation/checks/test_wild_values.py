import numpy as np
import pytest

import flawed_records as records
import meshless_modes as mm
from meshless_modes.preparation.checks.wild_values import wild_values


def test_one_wild_value_goes_wherever_it_is(flow, as_particles, rng):
    particles = as_particles(records.scattered(flow, np.arange(60) / 9, 50, rng))
    for row in [0, 2999, *rng.integers(3000, size=60)]:
        values = particles.values.rows.copy()
        values[row, rng.integers(2)] = rng.choice([-999, 1e20, 42.1, -5])
        mended = wild_values(particles.with_values(values)).mended
        np.testing.assert_array_equal(mended.values.rows, np.delete(values, row, axis=0))


@pytest.mark.parametrize("where", ["t == 0", "x < 0.3", "track % 2 == 0"])
def test_fill_values_go_however_many(tracks, as_particles, checked, worst_error, where):
    filled = tracks.eval(where)
    tracks.loc[filled, "v"] = -999.0
    mended, found = checked(as_particles(tracks))
    assert (found, worst_error(mended)) == ({"wild_values": filled.sum()}, 0)
    assert mended.counts.all()


def test_a_quantity_is_judged_on_its_own_scale(tracks, as_particles, checked):
    table = tracks.assign(T=300 + tracks["u"], p=1e5 + 1e4 * tracks["v"])
    table.loc[1234, "T"] = 0.0
    assert checked(as_particles(table, "Tp", components=("T", "p")))[1]["wild_values"] == 1


@pytest.mark.parametrize("profile", [lambda r: np.exp(-(r**2)), lambda r: r < 1])
def test_a_burst_keeps_its_particles(flow, as_particles, checked, rng, profile):
    table = records.scattered(flow, np.arange(20.0), 300, rng)
    radii = np.hypot(table["x"] - 0.5, table["y"] - 0.4) / 0.1
    table["u"] += 200 * profile(radii) * (table["t"] == 7)
    assert not checked(as_particles(table))[1]


def test_a_heavy_tail_is_no_fault(checked, rng):
    values = rng.lognormal(0, 1, (30, 300))
    assert not checked(mm.Particles(range(30), rng.random((30, 300, 2)), values))[1]
