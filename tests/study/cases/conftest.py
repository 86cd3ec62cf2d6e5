import io
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest


@pytest.fixture(scope="session")
def jet():
    """Three snapshots of noise in the jet's layout: `values`, `files` by name, and `zipped()`."""
    x, y = np.meshgrid(np.arange(114) / 3 - 0.99167, np.arange(60) / 3 + 9.7917, indexing="ij")
    values = np.random.default_rng(0).normal(size=(3, 6840, 2)).round(4)
    files = {
        f"Res{number:05d}.dat": b"x[mm]\ty[mm]\tU[m/s]\tV[m/s]\t\n"
        + "".join(
            f"{row[0]:.5g}\t{row[1]:.5g}\t{row[2]:.4f}\t{row[3]:.4f}\n"
            for row in np.column_stack([x.ravel(), y.ravel(), snapshot]).tolist()
        ).encode()
        for number, snapshot in enumerate(values, 1)
    }

    def zipped(compression=zipfile.ZIP_STORED, members=files):
        with zipfile.ZipFile(buffer := io.BytesIO(), "w", compression) as archive:
            for name in reversed(members):
                archive.writestr(f"Ex_4_TR_PIV_Jet/{name}", members[name])
            archive.writestr("__MACOSX/Ex_4_TR_PIV_Jet/._Res00001.dat", b"\0")
        return buffer.getvalue()

    return SimpleNamespace(values=values, files=files, zipped=zipped)
