"""Where the times come from: what files state, the letter T, and dates."""

import json

import numpy as np
import pandas as pd
import pytest

import meshless_modes as mm
from meshless_modes.exports.text.inspection import describe

WARMTH = {
    "even": lambda at: np.full(7, 300.5),
    "warming": lambda at: np.full(7, 300.5 + 2 * at),
    "varied": lambda at: 300.5 + np.arange(7) + at,
}


@pytest.fixture
def write_frames(flow, tmp_path):
    def write(extra, title=""):
        for at, (time, rows) in enumerate(flow.table().groupby("t")):
            table = rows.drop(columns="t").assign(**{k: make(at) for k, make in extra.items()})
            (tmp_path / f"f{at}.csv").write_text(title.format(time) + table.to_csv(index=False))
        return tmp_path

    return write


@pytest.mark.parametrize("warmth", WARMTH)
def test_stated_times_outrank_a_column_t(flow, write_frames, warmth):
    particles = mm.read_particles(write_frames({"T": WARMTH[warmth]}, "# time = {}\n"))
    flow.check(particles)
    text = describe(particles, mm.Box([-500] * 3, [500] * 3))
    assert "Clock      from the line above the header" in text
    assert "Columns    x, y, z, u, v, w\n" in text


@pytest.mark.parametrize("warmth", ["even", "varied"])
def test_a_t_that_does_not_tick_leaves_the_frames(flow, write_frames, warmth):
    flow.check(mm.read_particles(write_frames({"T": WARMTH[warmth]})), times=range(5))


def test_a_t_that_could_be_either_is_refused_and_both_remedies_work(flow, write_frames):
    folder = write_frames({"T": WARMTH["warming"]})
    with pytest.raises(mm.InputError, match=r"time or a temperature\. Set time to T or to none"):
        mm.read_particles(folder)
    flow.check(mm.read_particles(folder, columns={"time": None}), times=range(5))
    flow.check(mm.read_particles(folder, columns={"time": "T"}), times=300.5 + 2 * np.arange(5))


def test_a_t_that_starts_like_a_clock_is_the_time(flow, write_frames, read):
    flow.check(mm.read_particles(write_frames({"T": flow.times.__getitem__})))
    flow.check(read(flow.table().rename(columns=str.upper)))


def test_a_series_file_gives_times_to_any_format(flow, write_frames):
    folder = write_frames({})
    files = [{"name": f"f{at}.csv", "time": time} for at, time in enumerate(flow.times**2)]
    listing = folder / "f.csv.series"
    listing.write_text(json.dumps({"files": files}).replace("}]", "},]"))
    for source in (folder, listing, sorted(folder.iterdir())):
        flow.check(mm.read_particles(source), times=flow.times**2)


def test_trackmate(flow, read):
    table = flow.table("track", *"xyzt", "frame")
    table.columns = ["TRACK_ID", *(f"POSITION_{axis}" for axis in "XYZT"), "FRAME"]
    flow.check(read(table))
    flow.check(read(table, 0.25))
    assert read(table.assign(POSITION_T=table["FRAME"] * 2)).times.tolist() == [0, 2, 4, 6, 8]
    assert read(table.assign(POSITION_T=table["FRAME"])).metadata.time_unit == "frame"


@pytest.mark.parametrize(
    "style",
    [
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y-%m-%d %H:%M:%S.%f+02:00",
        "%Y/%m/%d %H:%M:%S.%fZ",
        "%d.%m.%Y %H:%M:%S,%f",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%H:%M:%S.%f",
        "%d-%b-%Y %H:%M:%S.%f",
    ],
)
def test_dates_across_midnight(flow, read, style):
    table = flow.table("t", "track", *"xyz")
    stamps = pd.Timestamp("2026-03-24 23:59:59.25") + pd.to_timedelta(table["t"], "s")
    particles = read(table.assign(t=stamps.dt.strftime(style)))
    flow.check(particles, times=flow.times - 0.25)
    assert particles.metadata.time_unit == "s"


def test_a_date_beside_a_time_of_day(flow, read):
    table = flow.table("frame", *"xyzuvw")
    stamps = pd.Timestamp("2026-03-24") + pd.to_timedelta(table.pop("frame") * 18, "h")
    table = table.assign(Date=stamps.dt.strftime("%Y-%m-%d"), Time=stamps.dt.strftime("%H:%M:%S"))
    flow.check(read(table), times=np.arange(5) * 18 * 3600)


def test_day_or_month_first(flow, read):
    table = flow.table("frame", *"xyzuvw")
    table["time"] = [f"01/0{frame + 1}/2026 10:00" for frame in table.pop("frame")]
    with pytest.raises(mm.InputError, match=r"line 2: .* as day/month or as month/day"):
        read(table)
    assert (read(table, units={"time": "month/day"}).times / 86400).tolist() == [0, 1, 2, 3, 4]
    assert (read(table, units={"time": "day/month"}).times / 86400).tolist() == [0, 31, 59, 90, 120]
    table.loc[9, "time"] = "noon"
    with pytest.raises(mm.InputError, match="line 11: 'noon' is not a date"):
        read(table)


def test_files_that_count_from_different_dates(flow, tmp_path):
    table = flow.table("frame", *"xyzuvw")
    for day, rows in [(1, table[:21]), (2, table[21:])]:
        hours = {f"time [hours since 2020-01-0{day}]": 8 * rows["frame"] - 24 * (day - 1)}
        rows.drop(columns="frame").assign(**hours).to_csv(tmp_path / f"{day}.csv")
    flow.check(mm.read_particles(tmp_path), times=np.arange(5) * 8 * 3600)


def test_two_temperatures_are_not_two_snapshots(flow, read):
    table = flow.table(*"xyzuvw").assign(T=np.where(np.arange(35) < 9, 293.15, 350.5))
    with pytest.raises(mm.InputError, match="the time or a temperature"):
        read(table)


def test_durations_and_other_calendars(flow, read):
    table = flow.table()
    flow.check(read(table.assign(t=pd.to_timedelta(table["t"], "s"))), flow.times - 0.25)
    flow.check(read(table.rename(columns={"t": "time [seconds since the start]"})))
    day = pytest.importorskip("cftime").Datetime360Day
    days = [day(2001, 2, 28), day(2001, 2, 29), day(2001, 2, 30), day(2001, 3, 1), day(2001, 3, 2)]
    flow.check(mm.read_particles(table.assign(t=np.repeat(days, 7))), np.arange(5) * 86400)
