"""Measured accelerations, of particles on circles, whose acceleration is known. Synthetic."""

import warnings

import numpy as np
import pandas as pd
import pytest

import meshless_modes as mm
from meshless_modes.preparation.checks.record import check_record

RATE, STEP = 20.0, 0.002


def circling():
    """In mm and s."""
    track, frame = np.indices((30, 20)).reshape(2, -1)
    place = (1 + track / 10) * np.exp(1j * (track + RATE * STEP * frame))
    parts = [(place * (1j * RATE) ** order).view(float).reshape(-1, 2) for order in range(3)]
    table = pd.DataFrame(np.hstack(parts), columns=["x [mm]", "y [mm]", "u", "v", "ax", "ay"])
    return table.assign(track=track, frame=frame)


def read(table, **options):
    return mm.read_particles(table, dt=STEP, **options)


def worst_error(particles):
    wrong = particles.accelerations.rows[:] + RATE**2 * particles.positions.rows[:]
    return np.abs(wrong).max() / RATE**2


@pytest.mark.parametrize(
    ("speed", "speed_size", "labels", "size"),
    [
        ("mm/s", 1, ["ax", "ay"], 1),
        ("m/s", 1e3, ["accel_0", "accel_1"], 1e3),
        ("mm/s", 1, ["ax[m/s²]", "ay[m/s²]"], 1e3),
        ("m/s", 1e3, ["a_x (cm s-2)", "a_y (cm s-2)"], 10),
        ("mm/frame", 1 / STEP, ["Acceleration X", "Acceleration Y"], 1 / STEP**2),
    ],
)
def test_accelerations_take_the_units_of_the_record(speed, speed_size, labels, size):
    table = circling()
    table[["u", "v"]] /= speed_size
    table[["ax", "ay"]] /= size
    table = table.rename(columns=dict(zip(["ax", "ay"], labels, strict=True)))
    assert worst_error(read(table, units={"velocity": speed})) < 1e-9


def test_gaps_are_filled_from_the_velocities_if_there_are_tracks():
    table = circling()
    table.loc[table.frame == 0, ["ax", "ay"]] = 0.0
    table.loc[table.frame == 7, "ax"] = np.nan
    assert worst_error(read(table)) < 4 * (RATE * STEP) ** 2  # of second order, at a radius of 4
    assert read(table.drop(columns="track")).accelerations is None


def test_columns_that_hold_no_accelerations_change_nothing():
    for table in (circling().assign(ax=0.0, ay=0.0), circling().assign(ax="left", ay="up")):
        assert read(table).accelerations is None
    assert read(circling(), columns={"ax": None}).accelerations is None
    named = read(circling().rename(columns={"ax": "p", "ay": "q"}), columns={"ax": "p", "ay": "q"})
    assert worst_error(named) < 1e-9


@pytest.mark.parametrize(
    "change", [lambda a: -a, lambda a: 2 * a, lambda a: a / 1000, lambda a: a[:, ::-1]]
)
def test_accelerations_that_contradict_their_tracks_are_dropped(change):
    table = circling()
    table[["ax", "ay"]] = change(table[["ax", "ay"]].to_numpy())
    with pytest.warns(UserWarning, match="the accelerations contradict their tracks"):
        assert check_record(read(table)).accelerations is None


@pytest.mark.parametrize(("noisy", "size"), [(["u", "v"], 5), (["ax", "ay"], 2000)])
def test_noise_is_no_contradiction(noisy, size):
    table = circling()
    table[noisy] += np.random.default_rng(0).normal(0, size, (len(table), 2))
    with warnings.catch_warnings(action="error"):
        assert check_record(read(table)).accelerations is not None


@pytest.mark.parametrize("name", ["openptv_xuap", "flowtracks/particles.h5"])
def test_those_of_a_real_experiment_agree_with_its_tracks(name, real_data):
    with warnings.catch_warnings(action="ignore"):
        particles = check_record(mm.read_particles(real_data / "particles" / name, dt=1 / 500))
    assert particles.accelerations is not None
