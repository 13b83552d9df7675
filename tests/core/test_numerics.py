import numpy as np
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp
from pysal_ppp._core import parallel
from pysal_ppp._core.logdet import LogDet


@pytest.mark.parametrize("kind", ["distance", "borders", "knn", "lopsided"])
def test_log_determinant_equals_lu(icp, kind):
    w = {
        "distance": pp.weights.inverse_distance(icp.regions),
        "borders": pp.weights.contiguity(icp.borders, icp.prices.index),
        "knn": pp.weights.knn(icp.regions, 3),
        "lopsided": pp.weights.subset(
            np.random.default_rng(0).random((56, 56)) * (1 - np.eye(56)), range(56)
        ),
    }[kind].full()[0]
    logdet, rho, h = LogDet(w), np.array([-0.9, 0.3, 0.9]), 1e-5
    exact = [np.linalg.slogdet(np.eye(56) - r * w)[1] for r in rho]
    assert_allclose(logdet(rho), exact, atol=1e-9)
    for f, derivative in [(logdet, logdet.slope), (logdet.slope, logdet.curvature)]:
        assert_allclose(derivative(rho), (f(rho + h) - f(rho - h)) / 2 / h, rtol=1e-5)
    assert_allclose(1 / logdet.bounds[0], np.linalg.eigvals(w).real.min())


def test_parallel_work_keeps_its_order_and_shows_progress(capsys):
    tasks = [(i, 2) for i in range(5)]
    options = {"total": 5, "label": "squares"}
    assert parallel.run(pow, tasks, n_jobs=1, progress=True, **options)[3] == 9
    assert "5/5" in capsys.readouterr().err
    with pytest.raises(pp.InputError, match="n_jobs"):
        parallel.run(pow, tasks, n_jobs=0, progress=False, **options)
