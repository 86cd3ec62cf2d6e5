import os
from pathlib import Path

import numpy as np
import pytest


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
def real_jet(real_data):
    """The paper's jet, as a gridded field of fluctuations."""
    from meshless_modes.study.cases.catalogue import load_record

    return load_record("jet", path=real_data / "jet/Ex_4_TR_PIV_Jet.zip")
