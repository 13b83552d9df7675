"""Draws the README's picture: ``python docs/figure.py``."""

from pathlib import Path

from matplotlib import pyplot

import pysal_ppp as pp

icp = pp.datasets.load_icp1985()
w = pp.weights.inverse_distance(icp.regions, power=2)
model = pp.GCCD(icp.prices, icp.expenditures, w, base="USA")

figure, (left, right) = pyplot.subplots(
    1, 2, figsize=(10, 2.8), width_ratios=[2.4, 1], layout="constrained"
)
icp.regions.join(model.residuals).plot(
    "Education",
    cmap="RdBu_r",
    vmin=-0.9,
    vmax=0.9,
    edgecolor="0.4",
    legend=True,
    ax=left,
)
left.set(
    title="Log relative price of education, 1985", xlabel="longitude", ylabel="latitude"
)
model.plot_rho(right).set_title("How alike are neighbours?")
figure.savefig(Path(__file__).with_name("gccd.png"), dpi=90)
