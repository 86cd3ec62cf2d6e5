import importlib.util
import os
import sys
import tempfile

import numpy as np
import pytest
from numba.core import config
from numba.core.caching import IndexDataCacheFile

SOURCE = """
from meshless_modes.support.compiled import kernel

@kernel
def first(values):
    return values[0] + {}
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports the kernel anew, as another process would."""
    monkeypatch.setattr(config, "CACHE_DIR", "")

    def load(added=1):
        (tmp_path / "kernels.py").write_text(SOURCE.format(added))
        spec = importlib.util.spec_from_file_location("kernels", tmp_path / "kernels.py")
        monkeypatch.setitem(sys.modules, "kernels", module := importlib.util.module_from_spec(spec))
        exec(compile(SOURCE.format(added), spec.origin, "exec"), vars(module))
        return module.first

    return load


def test_two_first_compilations_side_by_side_each_keep_their_own_code(fresh, monkeypatch):
    floats, integers = np.array([0.5]), np.array([2])
    one, other, save = fresh(), fresh(), IndexDataCacheFile._save_index

    def overtaken(*arguments):
        monkeypatch.setattr(IndexDataCacheFile, "_save_index", save)
        other(integers)
        save(*arguments)

    monkeypatch.setattr(IndexDataCacheFile, "_save_index", overtaken)
    one(floats)
    later = fresh()
    assert (later(floats), later(integers)) == (1.5, 3)
    assert later.stats.cache_hits.total() == 2


def test_a_full_disk_stops_no_kernel_and_revives_no_old_code(fresh, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    assert fresh(1)(np.zeros(1)) == 1
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert [fresh(20)(np.zeros(1)) for _ in range(2)] == [20, 20]


@pytest.mark.parametrize("mode", [0o700, 0o777])
def test_with_no_writable_install_or_home_only_a_private_folder_serves(
    fresh, tmp_path, monkeypatch, mode
):
    # Files in place of folders stop root as well.
    (tmp_path / "__pycache__").touch()
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "__pycache__"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (spare := tmp_path / f"meshless-modes-{os.getuid()}").mkdir()
    spare.chmod(mode)
    for _ in range(2):
        kernel = fresh()
        assert kernel(np.ones(1)) == 2
    assert kernel.stats.cache_hits.total() == (mode == 0o700)
    assert config.CACHE_DIR == ""
