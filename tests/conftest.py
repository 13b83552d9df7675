import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings
from matplotlib import pyplot
from threadpoolctl import threadpool_limits

import pysal_ppp as pp

matplotlib.use("Agg")
settings.register_profile(
    "seeded", derandomize=True, max_examples=25, deadline=None, database=None
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def external():
    """The folder of data that may not be shipped; tests that need it skip without."""
    folder = os.environ.get("PYSAL_PPP_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("PYSAL_PPP_DATA does not name the folder of external data")
    return Path(folder)


@pytest.fixture
def icp():
    return pp.datasets.load_icp1985()


@pytest.fixture(autouse=True, scope="session")
def _one_blas_thread():
    """The tests' matrices are small, and threads only slow them on a busy machine."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")
