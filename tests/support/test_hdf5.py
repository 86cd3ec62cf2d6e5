import h5py
import numpy as np
import pytest

import meshless_modes as mm
from meshless_modes.support.arrays import LazyRows


@pytest.fixture
def saved(tmp_path):
    metadata = mm.Metadata("µm", "s", axes=("x",), settings={"read": {"files": 2}})
    positions = [[[0.0], [1.0]], [], [[2.0]]]
    particles = mm.Particles(
        [0, 1, 3], positions, [[4, 5], [], [6]], track_ids=[[1, 2], [], [2]], metadata=metadata
    )
    particles.save(tmp_path / "particles.h5")
    return tmp_path / "particles.h5"


def test_particles_come_back_whole(saved):
    particles = mm.load(saved)
    assert particles.counts.tolist() == [2, 0, 1]
    assert [values.ravel().tolist() for values in particles.values] == [[4, 5], [], [6]]
    assert particles.track_ids[2].tolist() == [2]
    assert particles.metadata == mm.Metadata(
        "µm", "s", axes=("x",), settings={"read": {"files": 2}}
    )


def test_plain_h5py_reads_them(saved):
    with h5py.File(saved) as file:
        assert file.attrs["format_version"] == 3
        assert file["metadata"].attrs["length_unit"] == "µm"
        assert file["values/rows"][:].tolist() == [[4], [5], [6]]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda file: file.attrs.pop("format"), "not written by meshless-modes"),
        (lambda file: file.attrs.update(format_version=4), "needs a newer"),
        (lambda file: file.attrs.update(kind="os.system"), "unknown kind"),
        (lambda file: file.pop("values"), "damaged or incomplete"),
    ],
)
def test_a_damaged_file_is_named(saved, damage, cause):
    with h5py.File(saved, "r+") as file:
        damage(file)
    with pytest.raises(mm.InputError, match=f"particles.h5: .*{cause}"):
        mm.load(saved)


def test_a_truncated_file_is_named(saved):
    saved.write_bytes(saved.read_bytes()[:2000])
    with pytest.raises(mm.InputError, match=r"particles\.h5: not a complete HDF5 file"):
        mm.load(saved)


def test_an_interrupted_save_leaves_the_old_file_and_nothing_else(saved):
    def interrupt(start, stop):
        raise KeyboardInterrupt

    field = mm.Field.from_grid([0], [[0]], [[[1]]])
    field.coefficients = LazyRows((1, 1, 1), np.dtype(float), interrupt)
    with pytest.raises(KeyboardInterrupt):
        field.save(saved)
    assert list(saved.parent.iterdir()) == [saved]
    assert isinstance(mm.load(saved), mm.Particles)
