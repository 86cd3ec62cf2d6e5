"""One table in many wrappings: compressed, zipped, a workbook, Parquet, or in memory."""

import bz2
import gzip
import lzma
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import meshless_modes as mm
from meshless_modes.readers.raw import limits
from meshless_modes.readers.read import source_files


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_compressed_frames(flow, tmp_path, suffix, module):
    for frame, rows in flow.table("frame", *"xyzuvw").groupby("frame"):
        text = rows.drop(columns="frame").to_csv().encode("utf-16")
        (path := tmp_path / f"f{frame + 1}.csv.{suffix}").write_bytes(module.compress(text))
    flow.check(mm.read_particles(tmp_path, 0.25))
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(mm.InputError, match=rf"f5\.csv\.{suffix}: is damaged or cut short"):
        mm.read_particles(tmp_path)


def test_a_compressed_binary_file(flow, tmp_path):
    np.savez(tmp_path / "run.npz", t=flow.times, pos=flow.positions)
    (tmp_path / "run.npz.gz").write_bytes(gzip.compress((tmp_path / "run.npz").read_bytes()))
    flow.check(mm.read_particles(tmp_path / "run.npz.gz"))


def write_zip(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def test_a_zip_is_the_folder_that_it_holds(flow, tmp_path):
    members = {f"run/f{4 * t:.0f}.csv": rows.to_csv() for t, rows in flow.table().groupby("t")}
    path = write_zip(tmp_path / "run.zip", members | {"README": "Hello", "__MACOSX/._a": "\0"})
    flow.check(mm.read_particles(path))
    assert source_files(tmp_path) == [path]
    write_zip(path, members | {"run/f2.csv": members["run/f2.csv"] + "1,2\n"})
    with pytest.raises(mm.InputError) as caught:
        mm.read_particles(path)
    assert str(caught.value).startswith(f"{path.resolve()}/run/f2.csv, line 9")


def test_a_member_stays_in_the_archive_whatever_its_name(flow, tmp_path):
    outside = tmp_path / "outside.csv"
    flow.check(
        mm.read_particles(
            write_zip(tmp_path / "a.zip", {f"{'../' * 20}{outside}": flow.table().to_csv()})
        )
    )
    assert not outside.exists()


@pytest.mark.parametrize("name", ["big.csv.gz", "big.zip", "big.xlsx", "big.dat"])
def test_what_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10**5)
    content, path = b"x,y,u,v\n" + b"0,0,0,0\n" * 2 * 10**6, tmp_path / name
    if name.endswith("gz"):
        path.write_bytes(gzip.compress(content))
    elif name.endswith("dat"):
        path.write_text("VARIABLES = x y u v\nZONE F=BLOCK\n400000000000*1.0\n")
    else:
        write_zip(path, {"xl/workbook.xml" if name.endswith("xlsx") else "big.csv": content})
    with pytest.raises(mm.InputError, match=f"{name}: unpacks past the limit"):
        mm.read_particles(path)


def test_workbooks(flow, tmp_path, notes):
    pytest.importorskip("openpyxl")
    path, table = tmp_path / "run.xlsx", flow.table()
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"Operator": ["A; B"]}).to_excel(book, sheet_name="About")
        table.to_excel(book, sheet_name="Data", startrow=3, startcol=2, index=False)
    flow.check(particles := mm.read_particles(tmp_path))
    assert "Did not read the sheets About" in notes(particles)
    with pd.ExcelWriter(path) as book:
        for time, rows in table.groupby("t"):
            rows.drop(columns="t").to_excel(book, sheet_name=f"Frame {4 * time:.0f}")
    flow.check(mm.read_particles(path, 0.25))
    table.assign(t=pd.Timestamp("2026-01-01") + pd.to_timedelta(table["t"], "s")).to_excel(path)
    flow.check(mm.read_particles(path), times=flow.times - 0.25)
    table.astype(object).replace({"y": {table["y"][3]: "oops"}}).to_excel(path)
    with pytest.raises(mm.InputError, match=r"run\.xlsx, line 5: 'oops'"):
        mm.read_particles(path)


def test_a_stray_cell_far_away_is_refused(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active["A1"], book.active["ZZ1000000"] = "x", 1
    book.save(tmp_path / "run.xlsx")
    with pytest.raises(mm.InputError, match="unpacks past the limit"):
        mm.read_particles(tmp_path / "run.xlsx")


def test_parquet(flow, tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    table = flow.table("t", "track").assign(position=list(flow.positions.reshape(-1, 3)))
    table.set_index("track").to_parquet(tmp_path / "run.parquet")
    flow.check(mm.read_particles(tmp_path))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(mm.InputError, match="the extra called parquet"):
        mm.read_particles(tmp_path)


def test_a_dataframe_as_trackpy_returns_it(flow):
    table = flow.table("frame", *"xyz", "track").rename(columns={"track": "particle"})
    table = table.assign(mass=1.0, size=2.0, ecc=0.1).set_index("frame", drop=False)
    before = table.copy()
    for frame in (table, table.convert_dtypes(), table.drop(columns="frame")):
        flow.check(particles := mm.read_particles(frame, 0.25), times=flow.times - 0.25)
        assert particles.metadata.value_unit == "px/s"
    pd.testing.assert_frame_equal(table, before)


def test_other_data_in_memory(flow, dropped):
    table = flow.table()
    flow.check(mm.read_particles(table.to_dict("list")))
    flow.check(mm.read_particles([rows for _, rows in table.groupby("t")]))
    flow.check(
        mm.read_particles(
            {"t": flow.times, "pos": list(flow.positions), "vel": list(flow.velocities)}
        )
    )
    masked = mm.read_particles(dict(table) | {"u": np.ma.array(table["u"], mask=table.index < 2)})
    assert dropped(masked) == {"NaN, infinite or missing value": 2}
    with pytest.raises(mm.InputError, match="the DataFrame, row 1: 'a' under 'x' is not a number"):
        mm.read_particles(table.assign(x="a"))
    with pytest.raises(mm.InputError, match="the dict: cannot tell which arrays"):
        mm.read_particles({"a": [1, 2]})


def test_a_folder_that_is_not_read_gives_the_reason(tmp_path):
    for at in (1, 2):
        (tmp_path / f"flow_{at}.plt").write_bytes(b"#!TDV112\1\0\0\0" + bytes(99))
    with pytest.raises(mm.InputError, match=r"flow_1\.plt: is binary Tecplot"):
        mm.read_particles(tmp_path)
