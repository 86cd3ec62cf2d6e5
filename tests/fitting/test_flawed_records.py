"""Draw a flow, a seeding and a few flaws: no mode that is called resolved is false. All synthetic.

MESHLESS_MODES_FUZZ=30 makes thirty times as many draws.
"""

import os

import numpy as np
import pytest

import flawed_records as records
import meshless_modes as mm

DRAWS = 3 * int(os.environ.get("MESHLESS_MODES_FUZZ", "1"))
BETWEEN_GAPS = 208  # positions only, with three pairs of frames between gaps
POINTS = (np.indices((32, 32)).reshape(2, -1).T + 0.5) / 32


def drawn(seed):
    """A flow, where its fluid is, a table of its particles, and the names of the table's flaws."""
    rng = np.random.default_rng(seed)
    flow, times = records.Channel.drawn(rng), np.arange(rng.integers(24, 32)) / rng.uniform(25, 40)
    kind = rng.choice(["tracks", "points", "positions"], p=[0.5, 0.3, 0.2])
    fluid = rng.choice([records.everywhere] * 6 + [records.under_a_wave, records.round_a_body])
    count = 150 if fluid is records.everywhere else 400
    if kind == "points":
        table, possible = records.scattered(flow, times, count, rng), records.OF_VALUES
    else:
        table = records.tracked(flow, times, count, rng, lifetime=rng.choice([8, 30]))
        table = records.noisy(table, records.POSITION, rng.choice([0, 2e-4]), rng)
        possible = (*records.OF_TRACKS, *records.OF_VALUES) if kind == "tracks" else ()
    table = records.noisy(table, records.VELOCITY, rng.choice([0, 0.005, 0.03]), rng)
    table = table[fluid(table[records.POSITION].to_numpy(), table["t"].to_numpy())]
    possible = (*possible, *records.OF_ROWS)
    flaws = [possible[at] for at in sorted(rng.permutation(len(possible))[: rng.integers(1, 4)])]
    for flaw in flaws:
        table = flaw(table, rng)
    if kind == "positions":
        table = table.drop(columns=records.VELOCITY)
    return flow, fluid, table, [kind, *(one.__name__ for one in (fluid, *flaws))]


def false_modes(modes, flow, fluid):
    """The resolved modes that are further from the flow's own than they say, each in words."""
    weights = np.gradient(modes.times) / np.gradient(modes.times).sum()
    is_fluid = np.array([fluid(POINTS, time) for time in modes.times])
    points, is_fluid = POINTS[is_fluid.any(axis=0)], is_fluid[:, is_fluid.any(axis=0), None]
    values, weights = np.array([flow(points, t) for t in modes.times]), weights[:, None, None]
    mean = (weights * is_fluid * values).sum(axis=0) / (weights * is_fluid).sum(axis=0)
    snapshots = (values - mean) * is_fluid * np.sqrt(weights / len(points))
    _, amplitudes, shapes = np.linalg.svd(snapshots.reshape(len(values), -1), full_matrices=False)
    false = []
    for at in range(modes.n_resolved):
        found = modes.spatial(points, at).ravel()
        alike = shapes[(amplitudes < 1.25 * amplitudes[at]) & (amplitudes > amplitudes[at] / 1.25)]
        angle = np.degrees(np.arccos(min(np.linalg.norm(alike @ found) / np.linalg.norm(found), 1)))
        error = abs(amplitudes[at] / modes.amplitudes[at] - 1)
        # The stated errors are typical ones, and the domain is known only to a few percent.
        stated = modes.shape_errors[at], modes.amplitude_errors[at]
        if angle > 2 * stated[0] + 3 or error > 3 * stated[1] + 0.05:
            false.append(
                f"{at}: {angle:.0f}° and {error:.0%}, not {stated[0]:.0f}° and {stated[1]:.0%}"
            )
    return false


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", sorted({*range(DRAWS), BETWEEN_GAPS}))
def test_no_resolved_mode_is_false(seed):
    flow, fluid, table, flaws = drawn(seed)
    modes = mm.pod(mm.regress(mm.read_particles(table), method="auto"), n_modes=10)
    assert modes.n_resolved >= 2, flaws  # caution alone must not pass
    assert not false_modes(modes, flow, fluid), flaws
