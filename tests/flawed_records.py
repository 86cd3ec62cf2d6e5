"""Synthetic flows, seedings and flaws, drawn at random, as the tables that a laboratory brings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

POSITION, VELOCITY = ["x", "y"], ["u", "v"]


@dataclass
class Channel:
    """Travelling waves on a stream, free of divergence, in a unit square that is periodic in x."""

    stream: float
    sizes: np.ndarray
    numbers: np.ndarray
    rates: np.ndarray
    phases: np.ndarray

    @classmethod
    def drawn(cls, rng):
        count = rng.integers(2, 4)
        sizes = rng.uniform(0.2, 0.5) / rng.uniform(2, 3) ** np.arange(count)
        numbers = np.array([[2, 1], [2, 2], [4, 1], [4, 2]])[np.sort(rng.permutation(4)[:count])]
        rates = rng.permutation([7.0, 11.0, 16.0])[:count] * rng.uniform(0.9, 1.2)
        return cls(
            rng.choice([0, 0.5, 1]), sizes, np.pi * numbers.T, rates, rng.uniform(0, 6, count)
        )

    def __call__(self, points, time):
        (x, y), (k, m) = points.T[..., None], self.numbers
        phase, size = k * x - self.rates * time + self.phases, self.sizes / np.hypot(k, m)
        u, v = m * np.sin(phase) * np.cos(m * y), -k * np.cos(phase) * np.sin(m * y)
        return np.c_[self.stream + u @ size, v @ size]


def scattered(flow, times, count, rng):
    """Fresh points in each snapshot, without tracks."""
    points = rng.random((len(times), count, 2))
    values = np.array([flow(*one) for one in zip(points, times, strict=True)])
    rows = np.dstack([np.broadcast_to(times[:, None], points.shape[:2]), points, values])
    return pd.DataFrame(rows.reshape(-1, 5), columns=["t", *POSITION, *VELOCITY])


def tracked(flow, times, count, rng, lifetime=15):
    """Tracers that are lost after `lifetime` frames on average, or at the end of the square."""
    points, ids, rows = rng.random((count, 2)), np.arange(count), []
    step = (times[1] - times[0]) / 4
    for time in times:
        rows.append(np.c_[np.full(count, time), ids, points, flow(points, time)])
        for now in time + step * np.arange(4):
            points = points + step * flow(points + step / 2 * flow(points, now), now + step / 2)
        lost = rng.random(count) < 1 / lifetime
        ids = ids + count * (lost | (points[:, 0] // 1 != 0))
        points = np.where(lost[:, None], rng.random((count, 2)), points % 1)
    table = pd.DataFrame(np.vstack(rows), columns=["t", "track", *POSITION, *VELOCITY])
    return table.astype({"track": int})


def everywhere(points, time):
    return np.ones(len(points), bool)


def under_a_wave(points, time):
    return points[:, 1] < 0.75 + 0.2 * np.sin(2 * np.pi * points[:, 0] - 9 * time)


def round_a_body(points, time):
    return np.hypot(points[:, 0] - 0.5 - 0.25 * np.sin(8 * time), points[:, 1] - 0.5) > 0.2


def noisy(table, columns, deviation, rng):
    return table.assign(**{one: rng.normal(table[one], deviation) for one in columns})


def repeated_rows(table, rng):
    some = table.sample(frac=rng.choice([0.3, 1]), random_state=rng)
    if "track" in table and rng.random() < 0.5:
        some = some.assign(track=some["track"] + 10**6)
    return pd.concat([table, *[some] * rng.integers(1, 3)], ignore_index=True)


def rounded_copies(table, rng):
    copies = table.round(dict.fromkeys([*POSITION, *VELOCITY], int(rng.integers(3, 6))))
    if "track" in table:
        copies["track"] += 2 * 10**6
    return pd.concat([table, copies], ignore_index=True)


def stalled_frames(table, rng):
    """A few frames hold the rows of the one before."""
    times = np.unique(table["t"])
    for at in 3 * rng.permutation(len(times) // 3 - 1)[:3] + 2:
        copy = table[table["t"] == times[at - 1]].assign(t=times[at])
        table = pd.concat([table[table["t"] != times[at]], copy], ignore_index=True)
    return table


def wild_values(table, rng):
    table = table.copy()
    for row in rng.choice(table.index, rng.choice([1, 3, 30])):
        table.loc[row, rng.choice(VELOCITY)] = rng.choice([-999, 9999, 1e6, 37.5, -12])
    return table


def masked_region(table, rng):
    """A fill value over a small disc, for a few frames."""
    times = np.unique(table["t"])
    near = np.linalg.norm(table[POSITION] - rng.random(2), axis=1) < 0.12
    table = table.copy()
    table.loc[near & table["t"].isin(rng.choice(times, 3)), VELOCITY] = -9999.0
    return table


def spurious_vectors(table, rng):
    wrong, table = rng.random(len(table)) < rng.choice([0.002, 0.02]), table.copy()
    table.loc[wrong, VELOCITY] += rng.uniform(-3, 3, (wrong.sum(), 2))
    return table


def invalid_as_zero(table, rng):
    table = table.copy()
    table.loc[rng.random(len(table)) < rng.choice([0.01, 0.1]), VELOCITY] = 0.0
    return table


def zeros_at_ends(table, rng):
    along, depth = table.sort_values("t").groupby("track"), rng.integers(1, 3)
    ends = along.cumcount(ascending=rng.random() < 0.5) < depth
    table = table.copy()
    table.loc[ends[ends].index, VELOCITY] = 0.0
    return table


def copies_at_ends(table, rng):
    copied = table.sort_values("t").groupby("track")[VELOCITY].shift(1)
    last = ~table.sort_values("t").duplicated("track", keep="last") & copied["u"].notna()
    table = table.copy()
    table.loc[last[last].index, VELOCITY] = copied[last]
    return table


def miswritten_components(table, rng):
    u, v = table["u"], table["v"]
    u, v = [(u, -v), (-u, -v), (v, u), (v, -u), (u, 10 * v)][rng.integers(5)]
    return table.assign(u=u, v=v)


def rounded_times(table, rng):
    return table.round({"t": 3})


def late_stamps(table, rng):
    return table.assign(t=table["t"] + 1e-5 * rng.integers(0, 3, len(table)))


# Each in the order in which a tracker, and then a logger, would bring them about.
OF_TRACKS = (copies_at_ends, zeros_at_ends, miswritten_components)
OF_VALUES = (spurious_vectors, invalid_as_zero, wild_values, masked_region)
OF_ROWS = (stalled_frames, rounded_copies, repeated_rows, rounded_times, late_stamps)
