import re
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from scipy.sparse.linalg import eigsh

from meshless_modes import InputError
from meshless_modes.study.cases.catalogue import load_record, record_size, source_files


@pytest.fixture
def folder(jet, tmp_path):
    (place := tmp_path / "Ex_4_TR_PIV_Jet").mkdir()
    for name, content in jet.files.items():
        (place / name).write_bytes(content)
    return place


def velocities(path):
    record = load_record("jet", path=path, snapshots=3)
    return record.coefficients + record.mean.coefficients


def test_record_holds_fluctuations_with_the_jets_scales(jet, folder):
    record = load_record("jet", path=folder, snapshots=3)
    fluctuations = jet.values - jet.values.mean(axis=0)
    assert record.coefficients.dtype == np.float32
    np.testing.assert_allclose(record.coefficients, fluctuations, atol=1e-6)
    np.testing.assert_allclose(record.times, [0, 0.0005, 0.001])
    assert not record.metadata.synthetic
    assert record.metadata.settings["case"] == {
        "source": "jet",
        "rms": pytest.approx(fluctuations.std()),
        "strouhal_factor": pytest.approx(0.004 / 6.5),
        "grid_shape": [114, 60],
        "y_down": True,
    }


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_LZMA])
def test_reads_a_zip(jet, tmp_path, method):
    (archive := tmp_path / "download").write_bytes(jet.zipped(method))
    np.testing.assert_allclose(velocities(archive), jet.values, atol=1e-6)
    assert source_files("jet", archive, 3) == [archive]


def test_reads_the_folders_parent(jet, folder):
    np.testing.assert_allclose(velocities(folder.parent), jet.values, atol=1e-6)
    assert source_files("jet", folder.parent, 2) == [folder / name for name in jet.files][:2]


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: text.replace(b"\n", b"\r"),
        lambda text: text.replace(b"\n", b"\t\n") + b"\n",
        lambda text: b"\n" + text.lower(),
        lambda text: text.decode().encode("utf-8-sig"),
        lambda text: text.decode().encode("utf-16"),
    ],
)
def test_a_resaved_file_gives_the_same_values(jet, folder, resave):
    (folder / "Res00002.dat").write_bytes(resave(jet.files["Res00002.dat"]))
    np.testing.assert_allclose(velocities(folder), jet.values, atol=1e-6)


def with_row(row):
    return lambda text: re.sub(rb"\n-0.99167\t10.125\t.*", b"\n" + row, text)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: b"", "first line"),
        (lambda text: text[:-3], "cut short"),
        (lambda text: text[: text.index(b"\n") + 1], "not a table"),
        (lambda text: text[: text.index(b"\n", 9000) + 1], "rows of 4 numbers, not 6840"),
        (lambda text: text + b"1\t2\t3\t4\n", "6841 rows"),
        (lambda text: text.replace(b"U[m/s]\tV[m/s]", b"V[m/s]\tU[m/s]"), "first line"),
        (lambda text: text * 30, "too large"),
        (with_row(b"-0.99167\t10.125\tNaN\t1"), r"U\[m/s\] in row 2"),
        (with_row(b"-0.99167\t10.125\t1\t1e99"), r"V\[m/s\] in row 2"),
        (with_row(b"-0.99167\t10.125\t1"), r"V\[m/s\] in row 2"),
        (with_row(b"-0.99167\t10.125\t1\t2\t3"), "not a table"),
        (with_row(b"-0.99167\t10.125\t1,5\t2"), "not a table"),
        (with_row(b"-0.99167\t10.125\t1\t2.\0\0\0"), "not a table"),
        (with_row(b"-0.99167\t10.126\t1\t2"), "grid differs .* row 2"),
    ],
)
def test_a_damaged_file_is_named(jet, folder, damage, cause):
    (folder / "Res00002.dat").write_bytes(damage(jet.files["Res00002.dat"]))
    with pytest.raises(InputError, match=f"Res00002.dat: .*{cause}"):
        velocities(folder)


def test_a_wrong_grid_in_the_first_file_is_blamed_on_it(jet, folder):
    (folder / "Res00001.dat").write_bytes(with_row(b"5\t5\t1\t2")(jet.files["Res00001.dat"]))
    with pytest.raises(InputError, match=r"Res00001.dat: its points are not a grid"):
        velocities(folder)


def test_missing_files_are_named_before_any_is_read(folder):
    with pytest.raises(InputError, match=r"Res00004.dat\) is missing, and so are 1996 more"):
        source_files("jet", folder)
    (folder / "Res00002.dat").unlink()
    with pytest.raises(InputError, match=r"Res00002.dat\) is missing$"):
        velocities(folder)


def test_a_damaged_zip_is_named(jet, tmp_path):
    archive, content = tmp_path / "jet.zip", jet.zipped()
    archive.write_bytes(content[:-500])
    with pytest.raises(InputError, match=r"jet.zip: not a zip file"):
        velocities(archive)
    middle = len(content) // 2
    archive.write_bytes(content[:middle] + b"777" + content[middle + 3 :])
    with pytest.raises(InputError, match=r"Res00002.dat: damaged"):
        velocities(archive)
    with pytest.raises(InputError, match=r"did you mean .*jet.zip"):
        velocities(tmp_path)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("jets", {}, "source must be one of"),
        ("jet", {}, "needs a path"),
        ("jet", {"path": "nowhere"}, "nowhere: no such file"),
        ("jet", {"points": 500}, "size of a stand-in"),
        ("synthetic_jet", {"path": "."}, "is generated"),
        ("synthetic_jet", {"snapshots": 0}, "snapshots must be"),
        ("synthetic_jet", {"strouhal_factor": -1}, "strouhal_factor must be"),
    ],
)
def test_wrong_arguments_are_refused(source, options, message):
    with pytest.raises(InputError, match=message):
        load_record(source, **options)


def test_planning_needs_neither_the_jet_nor_heavy_imports():
    assert record_size("jet") == (2000, 6840, 2, 2)
    with pytest.raises(InputError, match="2001 snapshots are asked for, but there are 2000"):
        record_size("jet", snapshots=2001)
    script = (
        "import sys; from meshless_modes.study.cases.catalogue import record_size; "
        "record_size('jet'); "
        "sys.exit(bool({'numba', 'scipy', 'pandas', 'h5py'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_real_jet_has_the_pod_amplitudes_of_an_independent_implementation(real_jet):
    energies = eigsh(real_jet.correlation(), 5, v0=np.arange(2000.0))[0][::-1]
    expected = [0.19443, 0.18498, 0.18258, 0.17645, 0.15641]
    np.testing.assert_allclose(np.sqrt(energies / 2000), expected, atol=1e-5)
