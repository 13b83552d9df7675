"""From incomes to speeds, half-lives and maps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pysal_ppp as pp


def test_a_known_speed_is_recovered(small):
    rng = np.random.default_rng(0)
    gap = small.x["x"]
    later = 0.4 + gap * np.exp(-0.02 * 15) + rng.normal(0, 1e-5, 40)
    y, x = pp.growth_variables(np.exp(gap), np.exp(later)[::-1], years=15)
    table = pp.SALE(y, x, small.w, small.regions, 25).convergence(15)
    assert_allclose(table["speed"], 0.02, rtol=1e-3)
    assert_allclose(table["half_life"], 34.657, rtol=1e-3)
    assert table["converging"].all()


def test_divergence_and_overshooting(small):
    model = pp.SALE(*small.args, 20)
    with pytest.warns(pp.EstimationWarning, match="overtake"):
        table = model.convergence(2)
    apart, past = table[table["beta"] > 0], table[table["beta"] < -0.5]
    assert set(apart["half_life"]) == {np.inf}
    assert (apart["speed"] < 0).all()
    assert set(past["half_life"]) == {0}
    assert table["converging"].equals(model.params["x"] < -2 * model.bse["x"])


def test_maps_put_each_value_in_its_place(world):
    model = pp.SALE(world.y, world.x, world.w, world.regions[::-1], 40)
    table, lon = model.convergence(47, draws=39), world.regions["lon"]
    options = {"years": 47, "draws": 39, "style": {"crs": 4326}}

    def drawn(ax):
        dots = ax.collections[-1]
        return dots, lon.index[
            [np.abs(lon - x).argmin() for x, _ in dots.get_offsets()]
        ]

    dots, labels = drawn(model.plot_map(crs=4326))
    assert_allclose(dots.get_array(), table["beta"][labels])
    dots, labels = drawn(model.plot_convergence(**options))
    red, _, blue, _ = dots.get_facecolors().T
    assert (blue > red).tolist() == table["converging"][labels].tolist()
    assert (red < 0.2).tolist() == table["converging_mapwide"][labels].tolist()
    ax = model.plot_convergence(column="half_life", **options)
    dots, labels = drawn(ax)
    assert set(labels) == set(table.index[table["converging"]])
    assert_allclose(dots.get_array(), table["half_life"][labels])
    assert ax.get_legend().texts[0].get_text() == "not shown to converge"
    dots, _ = drawn(model.plot_convergence(column="speed", **options))
    red, _, blue, _ = dots.to_rgba(100 * table["speed"].max())
    assert blue > red
    assert_allclose(model.plot_bands().lines[0].get_ydata(), np.sort(table["beta"]))
    with pytest.raises(pp.InputError, match="years"):
        model.plot_convergence(column="speed")
    with pytest.raises(pp.InputError, match="variable must be one of"):
        model.plot(variable="beta")


def test_polygons_are_mapped_as_polygons(small):
    model = pp.SALE(*small.args[:3], small.regions.buffer(4e4), 25)
    assert len(model.plot(variable="sig2").collections[0].get_paths()) == 40


def test_a_layer_with_repeated_labels_is_mapped_by_position(small):
    model = pp.SALE(*small.arrays[:3], small.regions.set_axis([0, 1] * 20), 35)
    assert_allclose(model.plot().collections[0].get_offsets(), small.arrays[3])


def test_initial_income_is_found_behind_the_controls(world):
    x = world.regions[["lat"]].join(world.x)
    model = pp.SALE(world.y, x, world.w, world.regions, 156)
    assert_allclose(model.convergence(47)["beta"], model.params["log_initial"])
    with pytest.raises(pp.InputError, match="variable must be one of 'lat'"):
        model.convergence(47, variable="CONSTANT")


def test_convergence_needs_a_regressor(small):
    with pytest.raises(pp.InputError, match="x is None"):
        pp.SALE(small.y, None, small.w, small.regions, 35).convergence(10)


def test_bad_incomes(world):
    first = world.regions["gdp_pc_1970"]
    with pytest.raises(pp.InputError, match="final must be positive.*'AGO'"):
        pp.growth_variables(first, first.mask(first.index == "AGO", 0), years=47)
    with pytest.raises(pp.InputError, match="initial must be complete.*'AGO'"):
        pp.growth_variables(first.mask(first.index == "AGO"), first, years=47)
    with pytest.raises(pp.InputError, match="years"):
        pp.growth_variables(first, first, years=0)


def test_the_simulator_follows_its_model():
    data = pp.datasets.simulate_regimes(30, beta=(2, 3), rho=0.3, sigma=0)
    slopes = data.regions["regime"].map({"west": 2, "east": 3})
    assert_allclose(data.y, 0.3 * data.w.full()[0] @ data.y + 1 + slopes * data.x["x"])
    assert_allclose(data.params["x"], slopes)
    with pytest.raises(pp.InputError, match="pair"):
        pp.datasets.simulate_regimes(beta=1)
