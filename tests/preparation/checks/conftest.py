import warnings

import numpy as np
import pytest

import flawed_records as records
import meshless_modes as mm
from meshless_modes.preparation.checks import findings
from meshless_modes.preparation.checks.record import check_record


@pytest.fixture(scope="session")
def flow():
    return records.Channel(
        0.5, np.array([0.4, 0.15]), np.pi * np.array([[2, 2], [1, 2]]), np.array([7, 11]), 0
    )


@pytest.fixture(scope="session")
def sound_tracks(flow):
    return records.tracked(flow, np.arange(20) / 50, 150, np.random.default_rng(1))


@pytest.fixture
def tracks(sound_tracks):
    """A table of synthetic tracers without a flaw, for a test to spoil."""
    return sound_tracks.copy()


@pytest.fixture(scope="session")
def as_particles():
    """From a table, as a script would make them: no reader sees it."""

    def make(table, values=("u", "v"), **metadata):
        table = table.sort_values("t", kind="stable")
        times, starts = np.unique(table["t"], return_index=True)

        def snapshots(columns):
            return np.split(table[columns].to_numpy(), starts[1:])

        return mm.Particles(
            times,
            snapshots(["x", "y"]),
            snapshots(list(values)),
            track_ids=snapshots("track") if "track" in table else None,
            metadata=mm.Metadata(**metadata),
        )

    return make


@pytest.fixture
def checked(tmp_path, monkeypatch):
    """Gives the mended particles and the counts of the findings.

    It also holds that each is a warning, and that the same comes of small windows on disk.
    """

    def check(particles):
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            mended = check_record(particles)
        found = mended.metadata.settings.get("checks", {})
        assert [str(one.message) for one in warned] == [one["message"] for one in found.values()]
        if not found:
            assert mended is particles
            return mended, {}
        particles.save(path := tmp_path / f"{len(list(tmp_path.iterdir()))}.h5")
        with warnings.catch_warnings(action="ignore"), monkeypatch.context() as patch:
            patch.setattr(findings, "WINDOW_ROWS", 1000)
            lazy = check_record(mm.load(path, lazy=True))
            assert not isinstance(lazy.values.rows, np.ndarray)
            assert lazy.metadata.settings["checks"] == found
            np.testing.assert_array_equal(lazy.values[-2], mended.values[-2])
            np.testing.assert_array_equal(lazy.values.rows[:], mended.values.rows)
        return mended, {kind: one["count"] for kind, one in found.items()}

    return check


@pytest.fixture(scope="session")
def worst_error(flow):
    def error(particles):
        snapshots = zip(particles.positions, particles.values, particles.times, strict=True)
        return max(abs(values - flow(points, time)).max() for points, values, time in snapshots)

    return error
