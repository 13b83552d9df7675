"""How often DemandMoran rejects when simulated prices depend on income alone."""

import numpy as np

import pysal_ppp as pp

from .moran_size import FAMILY, rates, show, weights

SAMPLES = 4000


def main() -> None:
    """Print the rejection rates."""
    icp, named = pp.datasets.load_icp1985(), weights()
    income = (icp.expenditures / icp.prices).sum(axis=1)
    errors = np.random.default_rng(1).normal(0, 0.2, (len(income), SAMPLES))
    relatives = income.to_numpy()[:, None] ** 0.3 * np.exp(errors)
    fit = pp.DemandMoran(relatives, income, named)
    rows = {name: rates(part) for name, part in fit.output.groupby("weights")}
    show(f"{SAMPLES:,} samples a row; tables of {FAMILY} with a discovery", rows)


if __name__ == "__main__":
    main()
