"""RegionalParities on real quotes: split halves, and errors against shops' own.

Run as ``python -m benchmarks.survey_real [splits]``.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import pysal_ppp as pp

from ._measure import external


def split_half(quotes: pd.DataFrame, seed: int, **columns: str) -> pd.Series:
    """Deal each heading's items into two halves; return the levels' z-scores.

    Headings of one item cannot be dealt, and are left out.
    """
    rng, item = np.random.default_rng(seed), quotes[columns["item"]]
    heading = quotes[columns["heading"]] if "heading" in columns else item.isna()
    halves: tuple[list, list] = [], []
    for items in item.groupby(heading).unique():
        if len(items) > 1:
            dealt, first = rng.permutation(items), rng.integers(2)
            halves[first].extend(dealt[::2])
            halves[1 - first].extend(dealt[1::2])
    fits = [pp.RegionalParities(quotes[item.isin(h)], **columns) for h in halves]
    both = fits[0].ppp.index.intersection(fits[1].ppp.index)
    one, other = (
        fit.levels(weights=fit.ppp.index.to_series().isin(both)).loc[both]
        for fit in fits
    )
    errors = np.hypot(*(half["std_err"] / half["level"] for half in (one, other)))
    return np.log(one["level"] / other["level"]) / errors


def report(name: str, quotes: pd.DataFrame, splits: int, **columns: str) -> None:
    """Print the deviation of the z-scores, over all splits and split by split."""
    scores = [split_half(quotes, seed, **columns) for seed in range(splits)]
    low, high = np.percentile([z.std() for z in scores], [10, 90])
    print(
        f"{name}: deviation {pd.concat(scores).std():.2f}; "
        f"{low:.2f} to {high:.2f} in eight splits of ten",
        flush=True,
    )


def bread() -> None:
    """Compare with least squares on dummies, and its errors clustered by shop."""
    quotes = pd.read_csv(external("uk_bread") / "quotes.csv")
    model = pp.RegionalParities(quotes, period="month", controls="shop_type")
    factors = quotes[["region", "shop_type", "month"]].astype("category")
    x = pd.get_dummies(factors, drop_first=True, dtype=float).assign(one=1.0)
    solver, y = np.linalg.pinv(x), np.log(quotes["price"].to_numpy())
    betas, residuals = solver @ y, y - x.to_numpy() @ (solver @ y)
    ours = np.r_[model.betas[:, 0], model.effects["coefficient"]]
    errors, k = np.r_[model.std_err, model.effects["std_err"]], len(ours)
    shops = quotes.groupby(["region", "shop"]).ngroup().to_numpy()
    scores = pd.DataFrame((solver[:k] * residuals).T).groupby(shops).sum()
    clustered = np.sqrt((scores**2).sum())
    naive = residuals.std() * np.linalg.norm(solver[:k], axis=1)
    print(
        f"UK bread: estimates within {np.abs(ours - betas[:k]).max():.0e} of least "
        f"squares. Against errors clustered by shop, ours are "
        f"{np.median(errors / clustered):.2f} times as large (median), and those of "
        f"independent quotes {np.median(naive / clustered):.2f}."
    )


def main(splits: int = 20) -> None:
    """Print every figure."""
    warnings.simplefilter("ignore", pp.EstimationWarning)
    bread()
    lanka = pd.read_csv(external("wfp") / "sri_lanka.csv")
    columns = {"region": "market", "item": "commodity", "period": "date"}
    report("Sri Lanka, by heading", lanka, splits, **columns, heading="category")
    report("Sri Lanka, one heading", lanka, splits, **columns)
    malawi = pd.read_csv(external("wfp") / "malawi.csv")
    report("Malawi", malawi, splits // 2, region="outlet", item="item", period="period")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
