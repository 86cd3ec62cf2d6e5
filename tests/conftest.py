import os
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

import meshless_modes as mm
from meshless_modes.support.startup import collect_garbage_rarely

collect_garbage_rarely()

# These run whole workflows. Left to the end, one would keep a single worker busy.
LONGEST = ("workflow/", "release/test_install.py", "cli/")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: not item.nodeid.removeprefix("tests/").startswith(LONGEST))


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's files: jet/, airfoil/ and particles/."""
    folder = os.environ.get("MESHLESS_MODES_DATA")
    if not folder:
        pytest.skip("needs real data: set MESHLESS_MODES_DATA (see docs/development.md)")
    return Path(folder).resolve()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def real_jet(real_data, tmp_path_factory):
    """The paper's jet, as a gridded field of fluctuations. All workers share one reading."""
    from meshless_modes.study.cases.catalogue import load_record

    folder = tmp_path_factory.getbasetemp()
    file = (folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "jet.h5"
    with FileLock(file.with_suffix(".lock")):
        if not file.exists():
            load_record("jet", path=real_data / "jet/Ex_4_TR_PIV_Jet.zip").save(file)
    return mm.load(file)
