from types import SimpleNamespace

import numpy as np
import pytest

import pysal_ppp as pp


@pytest.fixture(scope="session")
def world():
    regions = pp.datasets.load_world_growth()
    y, x = pp.growth_variables(regions.gdp_pc_1970, regions.gdp_pc_2017, years=47)
    return SimpleNamespace(y=y, x=x, w=pp.weights.knn(regions, 6), regions=regions)


@pytest.fixture(scope="session")
def small():
    """Forty simulated regions: labelled as ``args``, and as arrays."""
    data = pp.datasets.simulate_regimes(40, r=4, k=4, seed=3)
    return SimpleNamespace(
        **vars(data),
        args=(data.y, data.x, data.w, data.regions),
        arrays=(
            data.y.to_numpy(),
            data.x.to_numpy(),
            data.w.full()[0],
            np.asarray(data.regions.get_coordinates()),
        ),
    )
