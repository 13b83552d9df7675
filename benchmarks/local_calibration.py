"""Simulation-based calibration of the heteroscedastic sampler, under proper priors.

Parameters are drawn from the prior, and data from the model. If the sampler is
right, the rank of each true value among the posterior draws is uniform.
"""

import warnings

import numpy as np

import pysal_ppp as pp
from tests.reference import local as reference

REPLICATIONS, REGIONS = 1000, 25
BURN, RANKED, THIN = 100, 99, 5


def main() -> None:
    """Print each parameter's test of uniformity and its interval's coverage."""
    rng = np.random.default_rng(0)
    w = pp.weights.knn(rng.random((REGIONS, 2)), 4).full()[0]
    x, prior = rng.normal(size=REGIONS), pp.Prior(**reference.PROPER)
    ranks = []
    for seed in range(REPLICATIONS):
        truth, y = reference.from_prior(x, w, 4, rng)
        draws = pp.BayesLag(
            y, x, w, prior=prior, draws=BURN + RANKED * THIN, burn=BURN, seed=seed
        ).draws
        ranks.append((draws.iloc[::THIN] < truth).sum())
    shares = (np.array(ranks) + 0.5) / (RANKED + 1)
    inside = (np.abs(shares - 0.5) < 0.45).mean(axis=0)
    for name, p, share in zip(draws, reference.uniformity(shares), inside, strict=True):
        print(f"{name:9} uniform ranks: p = {p:.2f}; 90% interval covers {share:.1%}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", pp.EstimationWarning)
    main()
