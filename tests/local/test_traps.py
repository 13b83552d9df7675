"""Places with no lag, and the global model's score on a large map."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp
from pysal_ppp.local import _select


@pytest.mark.parametrize("restandardise", [False, True])
def test_a_new_place_with_no_lag_is_named(small, restandardise):
    y, x, w, xy = small.arrays
    model = pp.SALE(y, x, w, xy, 30, restandardise=restandardise)
    new = pd.DataFrame(x[[0, 0]], ["linked", "lonely"])
    links = w[[0, 0]]
    model.predict(xy[[0, 0]], new, w=links)
    links[1] = 0
    with pytest.warns(pp.EstimationWarning, match="w links 'lonely' to no region"):
        model.predict(xy[[0, 0]], new, w=links)
    links[1, np.hypot(*(xy - xy[0]).T).argmax()] = 1
    if restandardise:
        with pytest.warns(pp.EstimationWarning, match="'lonely' only to regions out"):
            model.predict(xy[[0, 0]], new, w=links)
    else:
        model.predict(xy[[0, 0]], new, w=links)


def both_ways(monkeypatch, *arguments, **options):
    """Return the global model's errors from n fits, and from one."""
    refitted = pp.select_window(*arguments, **options).errors["global"]
    monkeypatch.setattr(_select, "_MOST_REFITS", 0)
    return refitted, pp.select_window(*arguments, **options).errors["global"]


@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
@pytest.mark.parametrize("case", ["plain", "durbin", "one neighbour", "category"])
def test_one_fit_gives_the_errors_of_n_fits(small, monkeypatch, case):
    y, x, w, coords = small.args
    if case == "one neighbour":
        w = pp.weights.knn(coords, 1)
    if case == "category":
        x = x.assign(kind=pd.Categorical(["c", *np.resize(["a", "b"], 39)]))
    refitted, updated = both_ways(
        monkeypatch, y + 100, x, w, coords, [25], slx_lags=int(case == "durbin")
    )
    assert updated.isna().sum() == (case == "category")
    assert_allclose(updated, refitted, atol=1e-6)


@pytest.mark.filterwarnings("ignore::pysal_ppp.EstimationWarning")
def test_one_chain_gives_nearly_the_errors_of_n_chains(monkeypatch):
    data = pp.datasets.simulate_regimes(100, beta=(1, 1), r=3, seed=2)
    arguments, chain = (data.y, data.x, data.w), {"draws": 500, "burn": 50}
    refitted, updated = both_ways(
        monkeypatch, *arguments, data.regions, [12], method="BSALE", **chain
    )
    residuals = pp.BayesLag(*arguments, **chain).to_frame()["residual"]
    assert (updated - refitted).std() < 0.6 * (residuals - refitted).std()
    assert updated.std() == pytest.approx(refitted.std(), rel=0.01)


def test_a_large_map_gets_no_window_of_every_region(monkeypatch):
    data, sizes, around = pp.datasets.simulate_regimes(60), [], _select.around

    def recorded(data, points, m, restandardise):
        sizes.append(m)
        return around(data, points, m, restandardise)

    monkeypatch.setattr(_select, "around", recorded)
    monkeypatch.setattr(_select, "_MOST_REFITS", 59)
    choice = pp.select_window(data.y, data.x, data.w, data.regions, [20])
    assert max(sizes) == 25
    assert choice.errors["global"].notna().all()
    assert not choice.global_as_good
