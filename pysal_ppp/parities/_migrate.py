"""Parities pickled in format 1, which kept the parts of a fit as loose attributes."""

import numpy as np
import pandas as pd

from .._core.stored import State, upgrades
from ._filtered import FilteredFit
from ._jackknife import JackknifeErrors
from ._parities import ParityEstimates
from ._uncertainty import DenseErrors, Freedom, ParityErrors


@upgrades("Parities")
def _gather(state: State) -> None:
    basket, log_ppp = state["_basket"], state.pop("_log_ppp")
    links = state.pop("_links", None)
    more = {"direct": None if "formula" in state else links}
    if "ppp_se" in state:
        more["errors"] = _errors(state, log_ppp)
    if "rho" in state:
        covariance = more["parameter_covariance"] = state.pop("_rho_vm")
        rows = state["output"].tail(len(covariance)).to_numpy()
        more["parameters"] = pd.Series(rows[:, 1], rows[:, 0], dtype=float)
    if "rho_path" in state:
        influence, rho = None, state["rho"]
        if state["reml_logll"] is not None:
            tables = basket.log_prices, basket.shares, state["_w"].toarray()
            influence = FilteredFit(*tables, rho.to_numpy()).influence()
        state["influence"] = pd.Series(influence, rho.index, float, name="influence")
    if "imputed" in state:
        state["_commodity_effects"] = basket.widen(state.pop("_levels"))
    for name in "international_prices", "volumes", "_n_fit_notes", "_moran_notes":
        state.pop(name, None)
    state["_estimates"] = ParityEstimates.of(basket, log_ppp, **more)


def _errors(state: State, log_ppp: np.ndarray) -> ParityErrors:
    basket = state["_basket"]
    if "_replicates" in state:
        moves = (state.pop("_replicates") - log_ppp) * (not state["_exact"])
        priced = basket.observed[:, basket.shares.any(axis=0)].sum(axis=1)
        return JackknifeErrors(moves, state.pop("_groups"), priced)
    freedom = Freedom(state["_df"][0])
    if state.get("robust"):
        sizes = np.sum(basket.shares**2, axis=1)
        freedom = Freedom(state["_pooled_df"], state["_region_df"], sizes)
    return DenseErrors(state.pop("_cov"), freedom=freedom)
