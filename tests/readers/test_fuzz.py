"""Round trips through random dialects, and valid files damaged at random.

MESHLESS_MODES_FUZZ=30 runs thirty times as many cases.
"""

import gzip
import io
import json
import os
import pickle
import re
import tracemalloc
import warnings
import zipfile
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import meshless_modes as mm

EFFORT = int(os.environ.get("MESHLESS_MODES_FUZZ", "1"))
seeded = settings(max_examples=25 * EFFORT, derandomize=True, deadline=None, database=None)
NAMES = [["x", "y", "u", "v"], ["X", "Y", "Vx", "Vy"], ["pos_1", "pos_2", "vel_1", "vel_2"]]


def records(n_t=(1, 4), n=(1, 6)):
    """(n_t, n, 4): x, y, u and v, with at most seven digits. A lone far point would be parked."""

    def spread_along_x(whole):
        record = whole.copy()
        record[..., 0] = whole[..., 0] % 10**6 + 2 * 10**6 * (np.arange(whole.shape[1]) - 4)
        return record / 1e4

    shapes = st.tuples(st.integers(*n_t), st.integers(*n), st.just(4))
    return arrays(np.int64, shapes, elements=st.integers(-(10**7) + 1, 10**7 - 1)).map(
        spread_along_x
    )


def check(particles, record):
    np.testing.assert_allclose(particles.times, 0.25 + np.arange(len(record)) / 2)
    np.testing.assert_allclose(list(particles.positions), record[..., :2], 1e-14)
    np.testing.assert_allclose(list(particles.values), record[..., 2:], 1e-14)


@seeded
@given(
    record=records(),
    names=st.sampled_from(NAMES),
    order=st.permutations(range(5)),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    style=st.sampled_from(["{:.4f}", "{:.6e}", "{!r}", '"{:.4f}"', "{:+12.4f}"]),
    unit=st.sampled_from(["{}", "{} [µm]", "{}(µm)", "{}_um"]),
    title=st.sampled_from(["", "Düse 3\n", "# 20 °C\n\n"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    pack=st.sampled_from([bytes, gzip.compress]),
)
def test_text_round_trip(record, names, order, marks, style, unit, title, end, encoding, pack):
    rows = [["time", unit.format(names[0]), unit.format(names[1]), *names[2:]]]
    for at, snapshot in enumerate(record.tolist()):
        for row in snapshot:
            rows.append([style.format(v).replace(".", marks[1]) for v in [0.25 + at / 2, *row]])
    text = title + "".join(marks[0].join(row[at] for at in order) + "\n" for row in rows)
    with TemporaryDirectory() as folder:
        Path(folder, "run").write_bytes(pack(text.replace("\n", end).encode(encoding)))
        particles = mm.read_particles(folder)
    check(particles, record)
    assert particles.metadata.length_unit == ("" if unit == "{}" else "µm")


@seeded
@given(record=records(), block=st.booleans(), width=st.integers(1, 9), comma=st.booleans())
def test_tecplot_round_trip(record, block, width, comma):
    text = 'VARIABLES = "x" "y" "u" "v"\n'
    for at, snapshot in enumerate(record):
        packing = "BLOCK" if block else "POINT"
        text += f"ZONE I={len(snapshot)} F={packing} SOLUTIONTIME={0.25 + at / 2}\n"
        for count, value in enumerate((snapshot.T if block else snapshot).ravel().tolist(), 1):
            text += repr(value) + ("\n" if count % width == 0 else ", " if comma else " ")
        text += "\n"
    with TemporaryDirectory() as folder:
        Path(folder, "run.dat").write_text(text)
        check(mm.read_particles(folder), record)


@seeded
@given(
    record=records((4, 6), (7, 9)),
    order=st.permutations(range(3)),
    vectors=st.booleans(),
    suffix=st.sampled_from(["npz", "mat", "h5", "nc"]),
)
def test_array_round_trip(record, order, vectors, suffix):
    data = xr.DataArray(record, dims=("a", "b", "c"))
    data = data.transpose(*(data.dims[at] for at in order))
    parts = (
        {"pos": slice(2), "vel": slice(2, 4)}
        if vectors
        else dict(zip("xyuv", range(4), strict=True))
    )
    dataset = xr.Dataset({name: data.isel(c=part) for name, part in parts.items()})
    dataset["t"] = ("a", 0.25 + np.arange(len(record)) / 2)
    with TemporaryDirectory() as folder:
        save(Path(folder, f"run.{suffix}"), dataset)
        check(mm.read_particles(folder), record)


def save(path, dataset):
    plain = {name: array.to_numpy() for name, array in dataset.items()}
    if path.suffix == ".nc":
        dataset.to_netcdf(path, engine="scipy")
    elif path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file.update(plain)
    else:
        np.savez(path, **plain) if path.suffix == ".npz" else scipy.io.savemat(path, plain)


def each(template, count=4):
    return "".join(template.format(at=at, x=at / 8 + 1) for at in range(count))


FRAME = b"x,y,u,v\n1,2,3,4\n2,3,4,5\n"
PYSPH = {"fluid": {"arrays": {name: np.arange(3.0) for name in "xyuv"}}}
RAGGED = xr.Dataset(
    {name: ("row", np.arange(5.0) ** power) for power, name in enumerate("uvxy")}
    | {"time": ("time", [0, 1], {"units": "days since 2000-01-01", "calendar": "noleap"})}
    | {"count": ("time", [3, 2], {"sample_dimension": "row"})}
)
# The file that is damaged. FRAME lies beside it as a.vtp and b.vtp, for those that list files.
SEEDS = {
    "run.csv": "# time = 0.5 s\nrun;track;frame;x [mm];y [mm];mask\n"
    + each("a;1;{at};{x};2,5;0\nb;1;{at};3;{x};1\n").replace(".", ","),
    "dates.csv": "id,time,lon,lat\n"
    + each("p,1{at}/03/2026 10:00:00.5,{x},4\nq,1{at}/03/2026 10:00:00.5,5,{x}\n"),
    "since.csv": "time [days since 2020-01-01],T,x,y,u,v\n" + each("{at},300.5,{x},2,3,4\n"),
    "points.dat": 'TITLE="a" VARIABLES="x" "y" "u" "v"\n'
    + each("ZONE I=2, SOLUTIONTIME={x}\n1 2 3\n4\n5 {x} 7 8\n"),
    "blocks.dat": "VARIABLES = x y u v\n"
    + each('ZONE T="frame {at}" I=2 F=BLOCK\n1 2 3 {x}\n4*0.5\n'),
    "shared.dat": "VARIABLES = x y u v\nZONE I=2\n1 2 3 4\n5 6 7 8\n"
    + each("ZONE I=2 VARSHARELIST=([1-2]=1)\n{x} 1\n2 3\n"),
    "dump.lammps": "ITEM: UNITS\nsi\n"
    + each(
        "ITEM: TIMESTEP\n{at}\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS pp pp ff\n0 4\n0 4\n0 4\n"
        "ITEM: ATOMS id xu yu zu\n1 {x} 2 3\n2 5 {x} 1\n"
    ),
    "B1.txt": '#DaVis 8.1 2D-vector 8 2 2 "" "mm" "" "mm" "velocity" "m/s"\n'
    + each("{at}\t{x}\t0\t1\n"),
    "ExitTracks4.txt": each("0,{at},{x},2,3,1,{at},4,{x},1,"),
    "trajectories": each("0 {x} 2 3 1 2 0.1 {at}\n1 4 {x} 1 2 1 0.1 {at}\n"),
    "ptv_is.1": "4\n" + each("-1 {at} {x} 2 {at}\n"),
    "xuap.1": each("0 {at} 1 2 3 {x} 2 {at} 1 1 1 0 0 0 1\n"),
    "run.pvd": '<VTKFile><Collection><DataSet timestep="0.5" part="0" file="a.vtp"/>\n'
    '<DataSet timestep="1.5" file="b.vtp"/></Collection></VTKFile>',
    "run.pvtp": '<VTKFile type="PPolyData"><Piece Source="a.vtp"/><!-- b --></VTKFile>',
    "run.series": json.dumps(
        {"files": [{"name": "a.vtp", "time": 0.5}, {"name": "b.vtp", "time": 1}]}
    ),
    "run.csv.gz": gzip.compress(FRAME, mtime=0),
    "notes.csv": "t,x,y,u,v,Boundary,phase,note\n(s),( ),( ),-,-,,,\n"
    + each('{at},{x},2,3,4,0,air,"a\nb"\n{at}.001,1,{x},3,4,0,oil,\n{at},-999,1,0,0,1,wall,c\n'),
    "late.csv": "id,t,x,y\n" + each("1,{x},{x},2\n2,{x}1,3,{x}\n", 9),
    "t=0.5/part-0.parquet": None,
    "a.zarr/x/.zarray": None,
    "a.zarr/x/0": None,
    "ragged.nc": None,
    "run.zip": None,
    "run.npz": None,
    "pysph.npy": None,
}
WORDS = [b"", b"\n", b"\0", b"\xff", b"9" * 30, "\N{SUPERSCRIPT TWO}".encode()]
WORDS += b'0 -1 1e999 nan 999999999 0.5 " * = , ; [ x T # 1e-300'.split()


def write_seed(path):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr(zipfile.ZipInfo("a/1.csv"), FRAME, zipfile.ZIP_DEFLATED)
    elif path.suffix == ".parquet":
        pytest.importorskip("pyarrow")
        pd.read_csv(io.BytesIO(FRAME)).to_parquet(path)
    elif path.suffix == ".nc":
        RAGGED.to_netcdf(path, engine="scipy")
    elif path.parent.name == "x":
        pytest.importorskip("zarr")
        RAGGED.to_zarr(path.parents[1], mode="w", zarr_format=2, consolidated=False)
    elif path.suffix == ".npz":
        np.savez(path, t=[0.5, 1, 1.5, 2], pos=np.arange(40.0).reshape(4, 5, 2) ** 0.5)
    elif path.suffix == ".npy":
        with path.open("wb") as file:
            np.lib.format.write_array_header_1_0(
                file, {"descr": "|O", "fortran_order": False, "shape": ()}
            )
            pickle.dump(np.array(PYSPH), file, 3)
    else:
        seed = SEEDS[path.name]
        path.write_bytes(seed.encode() if isinstance(seed, str) else seed)


def damaged(content, rng):
    for _ in range(rng.integers(1, 4)):
        pieces = re.split(rb"(\n)" if rng.random() < 0.3 else rb"([^\w.]+)", content)
        at, other = rng.integers(len(pieces), size=2)
        match rng.integers(6):
            case 0:
                pieces = [content[: rng.integers(len(content) + 1)]]
            case 1:
                pieces[at], pieces[other] = pieces[other], pieces[at]
            case 2:
                pieces[at] *= rng.choice([2, 300])
            case 3:
                place = rng.integers(len(content) + 1)
                pieces = [content[:place], rng.bytes(1), content[place + 1 :]]
            case _:
                pieces[at] = WORDS[rng.integers(len(WORDS))]
        content = b"".join(pieces)
    return content


@contextmanager
def allocating_under(n_bytes):
    """Counts what is set aside from here on, be it ever touched or not."""
    tracemalloc.start()
    try:
        yield
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < n_bytes


def test_the_check_on_memory_sees_an_array_that_is_freed_again():
    with pytest.raises(AssertionError), allocating_under(30e6):
        np.empty(5_000_000)


@pytest.mark.parametrize("name", SEEDS)
def test_a_damaged_file_gives_particles_or_an_input_error(tmp_path, name):
    path, rng = tmp_path / name, np.random.default_rng(list(name.encode()))
    for listed in ("a.vtp", "b.vtp"):
        (tmp_path / listed).write_bytes(FRAME)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_seed(path)
    source = tmp_path / Path(name).parts[0]
    whole, options = path.read_bytes(), {"columns": {"values": "z"}} if "ptv" in name else {}
    if name != "run.pvtp":  # Its pieces would have to be VTK's.
        assert len(mm.read_particles(source, **options))
    # Blosc sets aside what a chunk declares, up to its own limit, before it sees the damage.
    room = 30e6 + (2**31 if name == "a.zarr/x/0" else 0)
    for _ in range(25 * EFFORT):
        path.write_bytes(content := damaged(whole, rng))
        try:
            with warnings.catch_warnings(action="ignore"), allocating_under(room):
                particles = mm.read_particles(source, **options)
        except mm.InputError as error:
            assert str(tmp_path) in str(error), content
        else:
            assert np.isfinite(particles.positions.rows).all(), content
            assert np.isfinite(particles.values.rows).all(), content
